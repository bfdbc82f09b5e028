"""The made-up bases that a pocket is calibrated on. No published table is among them.

The ranges here are the family's definition: each is somewhat wider than the bases that offices use.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from npoint_cli.basis.improvement import Improvement, Scale
from npoint_cli.basis.interest import Interest
from npoint_cli.basis.life_table import LifeTable, closed
from npoint_cli.basis.model import Assumptions, Basis, Expenses, SurrenderScale
from npoint_cli.basis.mortality import Mortality
from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array

Random = np.random.Generator

_AGES = np.arange(126.0)
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@cache
def _smoother(span: float) -> Array:
    kernel = np.exp(-((np.subtract.outer(_AGES, np.arange(-40.0, 166)) / span) ** 2))
    return kernel / np.linalg.norm(kernel[0])


def _wiggle(random: Random, span: float) -> Array:
    """A random curve in age, of unit variance, that turns about every `span` years."""
    kernel = _smoother(span)
    return np.einsum("ij,j->i", kernel, random.standard_normal(kernel.shape[1]))


def _table(random: Random, level: float, slope: float, select: bool) -> LifeTable:
    """Perks's law with infant deaths and an accident hump, times wiggles of three widths."""
    senescent = level * np.exp(slope * (_AGES - 70))
    force = senescent / (1 + random.uniform(0, 1) * senescent) + level * np.exp(random.uniform(-5.2, -2.8))
    force += level * (0.3 * np.exp(-2 * _AGES) + random.uniform(0, 0.03) * np.exp(-(((_AGES - 21) / 5) ** 2)))
    force *= np.exp(0.14 * _wiggle(random, 16) + 0.05 * _wiggle(random, 5) + 0.008 * _wiggle(random, 1))
    table = closed("calibration", 0, -np.expm1(-force[: random.integers(99, 126)]))
    if not select:
        return table
    years = np.arange(random.choice([2, 3, 5, 15, 25]))
    relief = random.uniform(0.25, 0.65) * (1 - years / len(years)) ** random.uniform(1, 2)
    attained = np.add.outer(np.arange(200), years)
    rates = table.ultimate.take(attained, mode="clip")
    return replace(table, select=np.where(rates < 1, rates * (1 - relief), 1))


def _interest(random: Random, rate: float) -> Interest:
    if random.random() < 0.65:
        return Interest((rate,))
    fading = np.exp(-np.arange(60) / random.uniform(3, 20))
    return Interest(tuple(rate + random.uniform(-0.04, 0.04) * fading + 0.002 * _wiggle(random, 6)[:60]))


def _net(random: Random, rate: float, levels: tuple[float, float] = (0.01, 0.07)) -> Assumptions:
    """`levels` is the range of the men's force of mortality at age 70."""
    level = np.exp(random.uniform(*np.log(levels)))
    slope = random.uniform(0.08, 0.115)
    select = bool(random.random() < 0.2)
    falling = Improvement(Scale.flat(random.uniform(0, 0.025)), 0, 0) if random.random() < 0.25 else None
    men = _table(random, level, slope, select)
    women = _table(random, level * random.uniform(0.35, 1), slope + random.uniform(-0.01, 0.015), select)
    return Assumptions(
        _interest(random, rate),
        (Mortality(men, select, improvement=falling), Mortality(women, select, improvement=falling)),
        annuity_timing=str(random.choice(["arrears", "advance"])),
    )


def _gross(random: Random, rate: float, number: int) -> Assumptions:
    lapse = max(0.0, random.uniform(-0.04, 0.14))
    # One kind of expense at a time: their mix depends on the currency, and a share of premium adds nothing.
    cost = {"per_claim" if number % 4 == 1 else "per_policy": 1.0}
    early = random.uniform(0, 0.12) * np.exp(-np.arange(8) / random.uniform(1, 3))
    return replace(
        _net(random, rate),
        method="gross_premium",
        expenses=Expenses(**cost, inflation=random.uniform(0, 0.05)),
        lapse=tuple(lapse + early) if number % 7 == 0 else (lapse,),
        surrender_value=SurrenderScale((random.uniform(0.6, 1) if number % 5 == 0 else 0.0,)),
        future_bonus=("compound", random.uniform(0, 0.03) if number % 6 == 0 else 0.0),
    )


@cache
def calibration_family(gross: bool) -> list[Basis]:
    """Net premium bases at -0.5% to 8.5%, some Zillmerised, and gross premium bases too if `gross`."""
    random = np.random.default_rng(tuning.SEED)
    family = [_net(random, rate) for rate in np.linspace(-0.005, 0.085, tuning.NET_BASES).tolist()]
    allowances = random.spawn(1)[0]
    for number in range(0, len(family), tuning.NET_BASES_PER_ZILLMER):
        family[number] = replace(family[number], zillmer=allowances.uniform(0.005, 0.06))
    if gross:
        rates = np.linspace(0, 0.08, tuning.GROSS_BASES).tolist()
        family += [_gross(random, rate, number) for number, rate in enumerate(rates)]
    family = [replace(assumptions, instalments=number % 3 > 0) for number, assumptions in enumerate(family)]
    return [Basis(f"calibration {number}", assumptions) for number, assumptions in enumerate(family)]


@cache
def office_bases(usual_premium: float) -> list[Assumptions]:
    """Whole best estimates at 1% to 6%, on which a lapse is a gain for some policies and a loss for others.

    They are net premium bases if the book has no premiums.
    """
    random = np.random.default_rng(tuning.SEED + 1)
    rates = np.linspace(0.01, 0.06, tuning.STRESSED_BASES).tolist()
    bases = [replace(_net(random, rate, (0.008, 0.04)), instalments=True) for rate in rates]
    return [
        _best_estimate(random, assumptions, n, usual_premium) if usual_premium else assumptions
        for n, assumptions in enumerate(bases)
    ]


def _best_estimate(random: Random, net: Assumptions, number: int, usual_premium: float) -> Assumptions:
    costs_at_outset = number % 3 > 0
    return replace(
        net,
        method="gross_premium",
        expenses=Expenses(
            per_policy=usual_premium * random.uniform(0, 0.12),
            share_of_premium=random.uniform(0, 0.06),
            per_claim=usual_premium * random.uniform(0, 0.2),
            inflation=random.uniform(0, 0.04),
            initial=usual_premium * random.uniform(0, 0.5) * costs_at_outset,
        ),
        commission=(random.uniform(0, 0.8) * costs_at_outset, 0.0),
        lapse=tuple(random.uniform(0.01, 0.07) + random.uniform(0, 0.08) * np.array([1, 0.6, 0.3, 0])),
        surrender_value=SurrenderScale((random.uniform(0.7, 1) * (number % 5 != 2),)),
        future_bonus=("compound", random.uniform(0, 0.025) * (number // 2 % 2)),
    )


def some_of_family(gross: bool, count: int) -> list[Basis]:
    """At most so many of the family, chosen by Weyl's sequence so that they fall in step with none of its patterns."""
    family = calibration_family(gross)
    places = np.arange(len(family)) * _GOLDEN_RATIO % 1
    return [family[number] for number in np.sort(np.argsort(places)[:count])]


def _spread_over(bases: list[Basis], count: int) -> list[Basis]:
    """The middle one of each of `count` equal parts."""
    return [bases[(2 * part + 1) * len(bases) // (2 * count)] for part in range(count) if bases]


def pilot_bases(usual_premium: float) -> list[Basis]:
    """A few of the family, spread over its range, on which the whole book is valued."""
    family = calibration_family(bool(usual_premium))
    net, gross = family[: tuning.NET_BASES], family[tuning.NET_BASES :]
    return _spread_over(net, tuning.NET_PILOTS) + _spread_over(gross, tuning.GROSS_PILOTS)


def flow_bases(usual_premium: float) -> list[Assumptions]:
    """Most are net premium bases, whose late years count for most since no one lapses."""
    random = np.random.default_rng(tuning.SEED + 2)
    offices = office_bases(usual_premium)
    rates = np.linspace(0.02, 0.05, tuning.NET_FLOW_BASES).tolist()
    net = [replace(_net(random, rate), instalments=True) for rate in rates]
    count = tuning.GROSS_FLOW_BASES
    return net + [offices[(number + 1) * len(offices) // (count + 1)] for number in range(count)]


def few_of_family(gross: bool) -> list[Basis]:
    """Six net premium bases from 1% to 6%, and two gross premium bases if `gross`."""
    family = calibration_family(gross)
    net = family[tuning.NET_BASES // 8 : tuning.NET_BASES * 4 // 5]
    plain = [basis for basis in net if not basis.usual.zillmer]
    return _spread_over(plain, 6) + _spread_over(family[tuning.NET_BASES :], 2)
