"""Check an in-force file without valuing it."""

from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli.arrays import Sheet
from npoint_cli.basis.model import Basis
from npoint_cli.errors import DataError
from npoint_cli.inforce.template import layout_template
from npoint_cli.inforce.validation import validate_file
from npoint_cli.tasks.inputs import Extract
from npoint_cli.valuation.demands import BasisGuard, pocket_needs


@dataclass
class Validation:
    """The facts, or the faults. A layout file is most wanted when there are faults."""

    found: Sheet | DataError
    layout: bytes

    def facts(self) -> Sheet:
        if isinstance(self.found, DataError):
            raise self.found
        return self.found


def validate_book(book: Extract, bases: Sequence[Basis]) -> Validation:
    binding = book.open()
    try:
        found: Sheet | DataError = validate_file(binding, pocket_needs(bases), [BasisGuard(bases)])
    except DataError as error:
        found = error
    return Validation(found, layout_template(binding))
