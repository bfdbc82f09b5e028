"""Compare actual with expected claims, and scale a basis by the result."""

from collections.abc import Sequence
from dataclasses import dataclass

from npoint_cli.arrays import Sheet
from npoint_cli.basis.model import Basis
from npoint_cli.graduation.experience import experience_sheet, priors_from, scaled_basis
from npoint_cli.graduation.exposure import NAMES, StudyColumns, read_experience
from npoint_cli.tasks.inputs import Extract


@dataclass(frozen=True)
class Investigation:
    data: Extract
    basis: Basis | None = None
    by: Sequence[str] = ()
    columns: StudyColumns = StudyColumns()
    priors: Sequence[str] = ()
    level: float = 0.95
    total: bool = True
    # If a scaled basis is wanted: the path from it to the basis that it extends.
    extends: str | None = None


def investigate(request: Investigation) -> tuple[Sheet, bytes | None]:
    """The comparison, and the scaled basis's file."""
    binding = request.data.open(*NAMES, request.columns.exposure, *request.columns.claims)
    found = read_experience(binding, request.by, request.basis, request.columns)
    priors = priors_from(request.priors, found)
    sheet = experience_sheet(found, priors, request.level, request.total)
    if request.basis and request.extends:
        return sheet, scaled_basis(found, priors, request.basis, request.extends)
    return sheet, None
