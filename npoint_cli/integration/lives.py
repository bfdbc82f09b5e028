"""Life functions of a basis as integrals in continuous time, with their exact values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from npoint_cli.basis.model import Assumptions, Basis
from npoint_cli.basis.mortality import kind_of_life
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError
from npoint_cli.common.options import Option
from npoint_cli.integration.integral import Curve, Integral
from npoint_cli.products import UNSTATED
from npoint_cli.valuation.survival import death_rates, survival

WITHIN_YEAR = ("uniform", "constant-force")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NUDGE = 1e-10


class Life:
    """One life's survival between whole ages: deaths uniform over each year, or a constant force through it."""

    def __init__(self, basis: Basis, sex: int, age: int, duration: int, within_year: str) -> None:
        assumptions = basis.usual
        if sex == UNSTATED and assumptions.by_sex:
            raise DataError(
                f"{basis.name} differs by sex. Give each life's, with {Option('sex')}, {Option('sex2')} and "
                f"{Option('sex3')}."
            )
        table = assumptions.mortality[sex % 2].coverage
        if not (table.first_entry_age <= age - duration <= table.last_entry_age and age <= table.last_age):
            last = min(table.last_entry_age, table.last_age)
            raise DataError(
                f"{basis.name}: age {age} is outside {table.table}, which takes lives from {table.first_entry_age} to "
                f"{last}. Change {Option('age')}."
            )
        self.years = table.last_age - age + 1
        self.rates = death_rates(
            assumptions, kind_of_life(0, np.array([sex])), np.array([age]), self.years + 1, np.array([duration])
        )[0]
        self.whole = survival(self.rates[None])[0]
        # A year in which all die has no finite force, so its deaths are uniform whatever was asked.
        self.uniform = (self.rates == 1) | (within_year == "uniform")
        self.force = -np.log1p(-np.where(self.uniform, 0, self.rates))

    def curves(self, times: Array) -> tuple[Array, Array]:
        """The chance of being alive, and the density of death."""
        year = np.minimum(times, self.years).astype(np.intp)
        part = times - year
        start = self.whole[year]
        alive = start * np.where(self.uniform[year], 1 - part * self.rates[year], np.exp(-part * self.force[year]))
        return alive, np.where(self.uniform[year], start * self.rates[year], alive * self.force[year])


def _all_of(chances: Array, slopes: Array) -> tuple[Array, Array]:
    """A product of chances, and its slope by the product rule."""
    return chances.prod(axis=0), np.sum(
        [slope * np.delete(chances, n, axis=0).prod(axis=0) for n, slope in enumerate(slopes)], axis=0
    )


def _joint(alive: Array, dying: Array) -> tuple[Array, Array]:
    return _all_of(alive, dying)


def _last(alive: Array, dying: Array) -> tuple[Array, Array]:
    dead, density = _all_of(1 - alive, dying)
    return 1 - dead, density


@dataclass(frozen=True)
class Function:
    """`curve` takes the lives' chances and densities. `status` is the survival that an assurance's deaths end."""

    curve: Callable[[Array, Array], Array]
    status: Callable[[Array, Array], Array] | None = None
    several: bool = False
    # Whether it is a life annuity, whose yearly sum has a meaning.
    annuity: bool = False


def _on(status: Callable[[Array, Array], tuple[Array, Array]], several: bool) -> dict[str, Function]:
    def alive(chances: Array, densities: Array) -> Array:
        return status(chances, densities)[0]

    assurance = Function(lambda a, d: status(a, d)[1], alive, several)
    annuity = Function(alive, None, several, True)
    return {"assurance": assurance, "annuity": annuity, "endowment": assurance, "expectation": annuity}


FUNCTIONS = {
    **_on(_joint, several=False),
    **{f"joint-life-{name}": function for name, function in _on(_joint, several=True).items()},
    **{f"last-survivor-{name}": function for name, function in _on(_last, several=True).items()},
    # On the first life's death, if all the others are then alive.
    "contingent-assurance": Function(lambda alive, dying: dying[0] * alive[1:].prod(axis=0), several=True),
    # To the last of the others, after the first life's death.
    "reversionary-annuity": Function(
        lambda alive, dying: (1 - alive[0]) * _last(alive[1:], dying[1:])[0], None, True, True
    ),
}


def _running(curve: Curve, times: Array) -> Array:
    """∫ from 0 to each time, year by year, since the curve is smooth only within a year."""

    def within(starts: Array, widths: Array) -> Array:
        nodes = starts[:, None] + widths[:, None] * (_NODES + 1) / 2
        return curve(nodes.ravel()).reshape(nodes.shape) @ _WEIGHTS * widths / 2

    whole = np.floor(times)
    years = np.arange(np.floor(times.max()))
    return np.r_[0, np.cumsum(within(years, np.ones(len(years))))][whole.astype(np.intp)] + within(whole, times - whole)


def _ordinates(curve: Curve) -> Curve:
    """A curve of deaths jumps at each whole age, so take the middle of the jump. At the start, copy the next one."""

    def at(times: Array) -> Array:
        before = curve(np.maximum(times - _NUDGE, 0))
        after = curve(times + _NUDGE)
        return np.where(
            times > 0, (before + after) / 2, before - np.diff(curve(np.array([1 - _NUDGE, 1 + _NUDGE]))) / 2
        )

    return at


def _slopes(curve: Curve) -> Curve:
    """From the cubic through four yearly values: those from the time on at the start, and up to it elsewhere."""

    def slope(times: Array) -> Array:
        ahead = np.where(times < 3, 1, -1)
        return ahead * (np.array([-11, 18, -9, 2]) / 6 @ [curve(times + ahead * step) for step in range(4)])

    return slope


@dataclass
class LifeFunction:
    problem: Integral
    exact: float
    # The same function paid yearly in arrears, for the rules that give a yearly sum.
    yearly: float | None
    # An endowment's maturity value, which no rule has to find.
    certain: float


def integral_of(
    name: str, lives: Sequence[Life], assumptions: Assumptions, term: float | None, step: float | None
) -> LifeFunction:
    """The integral that defines a life function, such as a continuous annuity."""
    function = FUNCTIONS[name]
    years = max(life.years for life in lives)
    if name.startswith(("joint", "contingent")):
        years = min(life.years for life in lives)
    forces = np.log1p(assumptions.interest.rates(years + 1)) * (not name.endswith("expectation"))

    def discount(times: Array) -> Array:
        year = np.minimum(times, years).astype(np.intp)
        return np.exp(-np.r_[0, np.cumsum(forces)][year] - forces[year] * (times - year))

    def curve_of(combine: Callable[[Array, Array], Array]) -> Curve:
        return lambda times: combine(*np.array([life.curves(times) for life in lives]).transpose(1, 0, 2))

    padded = term is None or term >= years
    length = float(years if term is None or padded else term)
    frame = Integral(length, step, discount, None if np.ptp(forces) else float(forces[0]), padded=padded)

    def problem_of(curve: Curve) -> Integral:
        at = _ordinates(curve)
        return replace(
            frame,
            at=at,
            slabs=lambda edges: np.diff(_running(curve, np.minimum(edges, years))),
            slope=_slopes(at),
        )

    curve = curve_of(function.curve)
    end = np.array([length])
    problem = replace(problem_of(curve), survivors=problem_of(curve_of(function.status)) if function.status else None)
    certain = (
        float((discount(end) * curve_of(function.status)(end))[0])
        if name.endswith("endowment") and function.status
        else 0.0
    )
    each_year = np.arange(1.0, int(length) + 1)
    yearly = float(discount(each_year) @ curve(each_year)) if function.annuity else None
    return LifeFunction(
        problem,
        float(_running(lambda times: discount(times) * curve(times), end)[0]) + certain,
        yearly,
        certain,
    )
