"""Compare actual with expected claims, and scale a basis by the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from npoint_cli.arrays import Sheet
from npoint_cli.basis.model import Basis
from npoint_cli.graduation.experience import experience_sheet, priors_from, scaled_basis
from npoint_cli.graduation.exposure import NAMES, read_experience
from npoint_cli.tasks.inputs import Extract


@dataclass(frozen=True)
class Investigation:
    data: Extract
    basis: Basis | None = None
    by: Sequence[str] = ()
    exposure: str = "exposure"
    # Each column of claims, with its weight.
    claims: Mapping[str, float] = field(default_factory=dict)
    expected_rate: str | None = None
    priors: Sequence[str] = ()
    level: float = 0.95
    total: bool = True
    # If a scaled basis is wanted: the path from it to the basis that it extends.
    extends: str | None = None


def investigate(request: Investigation) -> tuple[Sheet, bytes | None]:
    """The comparison, and the scaled basis's file."""
    binding = request.data.open(*NAMES, request.exposure, *request.claims)
    found = read_experience(binding, request.by, request.basis, request.claims, request.exposure, request.expected_rate)
    priors = priors_from(request.priors, found)
    sheet = experience_sheet(found, priors, request.level, request.total)
    if request.basis and request.extends:
        return sheet, scaled_basis(found, priors, request.basis, request.extends)
    return sheet, None
