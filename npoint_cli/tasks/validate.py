"""Check an in-force file without valuing it."""

from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli.basis.load import BasisSource
from npoint_cli.common.declarations import OUTPUT_OF_ROWS
from npoint_cli.common.errors import DataError, listing_refusals
from npoint_cli.common.options import Option
from npoint_cli.inforce.reading.demands import BasisGuard, pocket_needs
from npoint_cli.inforce.reading.validation import layout_template, validate_file
from npoint_cli.tasks.bases import OnBases, basis_option
from npoint_cli.tasks.inputs import OnBook
from npoint_cli.tasks.outputs import Editable, Outcome
from npoint_cli.tasks.request import option, task


@dataclass(kw_only=True)
class Validation(OnBook, OnBases):
    basis: Sequence[BasisSource] = basis_option(meaning="Also check that this basis can value every row.")
    write_layout: str | None = option(OUTPUT_OF_ROWS, "Write a layout file to edit, even if the book has faults.")

    def check(self) -> None:
        self.require_book()


@task("book", "basis")
def validate(request: Validation) -> Outcome:
    """Check a book without valuing it, find repeated policy IDs, and say how it was read.

    Returns
    -------
    The columns fact and value: the counts of rows, the control totals, and the source of each of our columns. Any
    fault is raised.

    Examples
    --------
    $ npoint validate sample_data/mixed_book.csv
    >>> api.validate("sample_data/mixed_book.csv").set_index("fact").value["rows"]
    '10000'
    """
    request.read_settings()
    plan = request.extract.open()
    request.suit_bases_to(plan)
    bases = request.bases
    name = request.write_layout
    try:
        with listing_refusals():
            outcome = Outcome(validate_file(plan, pocket_needs(bases), [BasisGuard(bases)]))
    except DataError as error:
        if not name:
            raise
        # A layout file is most wanted when there are faults.
        outcome = Outcome({}, fault=DataError.of_all([error], f"Edit {name}, and give it with {Option('layout')}."))
    if name:
        outcome.files[name] = Editable(layout_template(plan))
    return outcome
