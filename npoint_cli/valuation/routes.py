"""How each basis is valued. Cells serve wherever the result is linear in the amounts, since they are far quicker."""

from collections.abc import Sequence
from enum import Enum, auto

from npoint_cli.basis.model import Basis

# Gathering a book's cells takes about as long as valuing each policy under so many more stresses.
_FEW_STRESSES = 2


class Route(Enum):
    # The yearly projection, on cells.
    BY_CELL = auto()
    # A floor or an adverse stress turns on each policy's reserve. The cash flows still come from cells.
    ITEMS_BY_POLICY = auto()
    # The monthly projection, or a cap on each policy's net premium.
    BY_POLICY = auto()


def route(basis: Basis) -> Route:
    """The quickest route that is exact for this basis."""
    if any(assumptions.monthly or assumptions.premium_cap is not None for assumptions in basis.every):
        return Route.BY_POLICY
    if basis.floored or basis.in_full:
        return Route.ITEMS_BY_POLICY
    return Route.BY_CELL


def is_linear(basis: Basis) -> bool:
    """Whether each result is linear in the amounts, as it is with no formula, floor, cap or adverse stress."""
    is_capped = any(version.premium_cap is not None for version in basis.every)
    return not (basis.formulas or basis.floored or basis.in_full or is_capped)


def routes_of(bases: Sequence[Basis]) -> dict[Basis, Route]:
    """An adverse stress values each policy on its unstressed basis too. If few bases are left, all do without cells."""
    routes = {basis: route(basis) for basis in bases}
    by_policy = {basis.unstressed for basis in bases if basis.in_full}
    by_cell = [basis for basis in bases if routes[basis] is Route.BY_CELL]
    routes |= {basis: Route.ITEMS_BY_POLICY for basis in by_cell if basis in by_policy}
    left = [basis for basis in by_cell if basis not in by_policy]
    if len(left) <= _FEW_STRESSES and all(basis.unstressed in by_policy for basis in left):
        routes |= dict.fromkeys(left, Route.ITEMS_BY_POLICY)
    return routes
