"""Check an in-force file without valuing it."""

from collections.abc import Sequence

from npoint_cli.arrays import Sheet
from npoint_cli.basis.model import Basis
from npoint_cli.inforce.checks import Needs
from npoint_cli.inforce.validation import validate_file
from npoint_cli.tasks.inputs import Extract
from npoint_cli.valuation.demands import BasisGuard


def validate_book(book: Extract, bases: Sequence[Basis]) -> Sheet:
    return validate_file(book.open(), Needs(), [BasisGuard(bases)])
