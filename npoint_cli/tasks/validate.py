"""Check an in-force file without valuing it."""

from dataclasses import dataclass

from npoint_cli.common.errors import DataError, listing_refusals
from npoint_cli.common.options import Option
from npoint_cli.inforce.reading.demands import BasisGuard, pocket_needs
from npoint_cli.inforce.reading.template import layout_template
from npoint_cli.inforce.reading.validation import validate_file
from npoint_cli.tasks.bases import OnBases
from npoint_cli.tasks.inputs import OnBook
from npoint_cli.tasks.outcome import Editable, Outcome
from npoint_cli.tasks.request import output


@dataclass(kw_only=True)
class Validation(OnBook, OnBases):
    write_layout: str | None = output()

    def check(self) -> None:
        self.require_book()


def validate(request: Validation) -> Outcome:
    """Checks a book, and writes a layout for it if one is asked for."""
    request.read_settings()
    binding = request.extract.open()
    request.suit_bases_to(binding)
    bases = request.bases
    name = request.write_layout
    try:
        with listing_refusals():
            outcome = Outcome(validate_file(binding, pocket_needs(bases), [BasisGuard(bases)]))
    except DataError as error:
        if not name:
            raise
        # A layout file is most wanted when there are faults.
        outcome = Outcome({}, fault=DataError.of_all([error], f"Edit {name}, and give it with {Option('layout')}."))
    if name:
        outcome.files[name] = Editable(layout_template(binding))
    return outcome
