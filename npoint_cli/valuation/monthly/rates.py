"""A basis as one record of rates, for the loop to look up."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from npoint_cli.basis.interest import Interest
from npoint_cli.basis.model import Assumptions
from npoint_cli.basis.mortality import Mortality
from npoint_cli.common import limits
from npoint_cli.common.arrays import Array
from npoint_cli.products import FOR_LIFE

# No projection is longer: the longest wait for a policy to start, and then the longest life.
YEARS = FOR_LIFE + limits.YEARS_AHEAD + 2
MONTHS = 12 * YEARS
# A table may be shifted to close this late.
_AGES = FOR_LIFE + 2
_MONTH = np.arange(MONTHS)
# The share of a year's premium that is due, by the instalments in a year and by month from the policy's start.
_INSTALMENT = np.array([(_MONTH * frequency % 12 == 0) / max(frequency, 1) for frequency in range(13)])
# Each record takes 2 MB. This many serve a basis's products and rules, alone and under their stresses.
_KEPT = 24
# Monthly forces of interest that are this close differ only by rounding.
_SAME_FORCE = 1e-12


def _by_month(by_policy_year: tuple[float, ...]) -> Array:
    """A rate for each month from the policy's start. The last year's rate is used for all later years."""
    return np.array(by_policy_year).take(np.arange(YEARS), mode="clip").repeat(12)


def monthly_lapses(by_policy_year: tuple[float, ...]) -> Array:
    """1 − (1 − w)^(1/12), for each month from the policy's start."""
    return _by_month(tuple(1 - (1 - np.array(by_policy_year)) ** (1 / 12)))


@lru_cache(maxsize=_KEPT)
def _from_policy_start(
    lapses: tuple[float, ...], commission: tuple[float, ...], shares: tuple[float, ...], initial: float
) -> dict[str, Array]:
    """The rates that go by the month from a policy's start, and the stretches of months in which none of them changes.

    In a stretch with the lapse rate w, `staying_for` is 1, 1 − w, (1 − w)², and so on.
    """
    lapse = monthly_lapses(lapses)
    rates = {
        "lapse": lapse,
        "commission": _by_month(commission),
        "surrender_share": _by_month(shares),
        "initial_cost": float(initial) * (_MONTH == 0),
    }
    changes = np.flatnonzero(np.diff(list(rates.values())).any(axis=0)) + 1
    edges = np.r_[0, changes, MONTHS].astype(np.int64)
    stretch = np.searchsorted(changes, _MONTH, side="right")
    with np.errstate(divide="ignore"):  # the force is infinite where every policy lapses
        force = -np.log1p(-lapse)
    return rates | {
        "lapse_force": force,
        "stretch_starts": edges[stretch],
        "stretch_ends": edges[stretch + 1],
        "staying_for": (1 - lapse) ** (_MONTH - edges[stretch]),
    }


@lru_cache(maxsize=_KEPT)
def _of_interest(interest: Interest) -> tuple[Array, Array, Array]:
    """For each month: its discount factor, its force of interest, and the month until which that stays the same."""
    discount = interest.discount_for(np.arange(MONTHS + 1))
    force = -np.diff(np.log(discount))
    changes = np.flatnonzero(np.abs(np.diff(force)) > _SAME_FORCE) + 1
    until = np.r_[changes, 2 * MONTHS][np.searchsorted(changes, np.arange(len(force)), side="right")]
    return discount[:-1], force, until.astype(np.int64)


@lru_cache(maxsize=_KEPT)
def _scaled_rates(life: Mortality) -> tuple[Array, Array]:
    """q by entry age and policy year, and by attained age. They are not yet capped at 1, since improvement follows."""
    table = replace(life, scale=1.0, improvement=None)
    covered = life.coverage
    ultimate = table.rates(np.zeros(1), _AGES)[0]
    select = ultimate.take(np.add.outer(np.arange(_AGES), np.arange(_AGES)), mode="clip")
    if life.select_period:
        ages = np.arange(min(covered.last_entry_age + 1, _AGES))
        select[ages] = table.rates(ages, _AGES, np.zeros(len(ages), int))
    return select * life.scale, ultimate * life.scale


def _improvement(life: Mortality) -> Array:
    """By attained age and year from now."""
    stress = np.take(life.by_year or (1.0,), np.arange(YEARS), mode="clip")
    if not life.improvement:
        return np.broadcast_to(stress, (_AGES, YEARS))
    return life.improvement.factors.take(np.arange(_AGES), axis=0, mode="clip")[:, :YEARS] * stress


def _records(by_basis: list[dict[str, Any]]) -> Array:
    """A field that is a list has an array for each kind of life, which is copied straight into its place."""

    def kind_of(field: Any) -> tuple[np.dtype, tuple[int, ...]]:
        first = np.asarray(field[0] if isinstance(field, list) else field)
        return first.dtype, (len(field), *first.shape) if isinstance(field, list) else first.shape

    fields = [(name, *kind_of(field)) for name, field in by_basis[0].items()]
    records = np.zeros(len(by_basis), np.dtype(fields, align=True))
    for number, values in enumerate(by_basis):
        for name, field in values.items():
            for place, part in enumerate(field) if isinstance(field, list) else [(..., field)]:
                records[name][number, place] = part
    return records


@lru_cache(maxsize=_KEPT)
def rates_of(*bases: Assumptions) -> Array:
    """A record for each, marked with what it can share with those before it."""
    tables = max(len(basis.last_ages) for basis in bases)
    records = _records([_rates(basis, tables) for basis in bases])
    deaths = [(basis.mortality, basis.within_year, basis.catastrophe) for basis in bases]
    lapses = [(basis.lapse, basis.mass_lapse) for basis in bases]
    records["deaths_differ"] = [death_basis != deaths[0] for death_basis in deaths]
    records["interest_differs"] = [basis.interest != bases[0].interest for basis in bases]
    records["lapses_differ"] = [
        position < 2 or lapse_basis != lapses[position - 1] for position, lapse_basis in enumerate(lapses)
    ]
    return records


def _rates(assumptions: Assumptions, tables: int) -> dict[str, Any]:
    """Records that are used together must have the same number of `tables`."""
    mortality = [assumptions.table(kind) for kind in range(tables)]
    expenses = assumptions.expenses
    surrender = assumptions.surrender_value
    select, ultimate = zip(*map(_scaled_rates, mortality), strict=True)
    bonus_kind, bonus_rate = assumptions.future_bonus
    discount, force, force_holds_until = _of_interest(assumptions.interest)
    return {
        # ---- By kind of life
        "q": list(select),
        "ultimate": list(ultimate),
        "improvement": [_improvement(life) for life in mortality],
        "last_age": [np.int64(life.coverage.last_age) for life in mortality],
        "projected_to_age": np.resize(np.array(assumptions.last_ages, np.int64), tables),
        # ---- By month from now
        "discount": discount,
        "monthly_force": force,
        "force_holds_until": force_holds_until,
        "prices": (1 + expenses.inflation) ** (_MONTH / 12),
        # ---- By month from the policy's start
        **_from_policy_start(assumptions.lapse, assumptions.commission, surrender.shares, expenses.initial),
        "instalment": _INSTALMENT,
        # ---- The rest
        "monthly_inflation": np.log1p(expenses.inflation) / 12,
        # The share of a month after which its deaths are paid.
        "claim_delay": 0.5 if assumptions.claims == "immediate" else 1.0,
        "part_month": assumptions.part_month,
        "catastrophe": float(assumptions.catastrophe),
        "mass_lapse": float(assumptions.mass_lapse),
        "share_of_premium": float(expenses.share_of_premium),
        "per_policy_month": expenses.per_policy / 12,
        "per_claim": float(expenses.per_claim),
        "simple_bonus": float(bonus_rate * (bonus_kind == "simple")),
        "compound_bonus": float(bonus_rate * (bonus_kind == "compound")),
        "constant_force": assumptions.within_year == "constant_force",
        "improves": any(life.improvement or life.by_year for life in assumptions.mortality),
        # Among bases that are valued together: whether its deaths and its interest differ from the first's, and its
        # lapses from those of the one before.
        "deaths_differ": True,
        "interest_differs": True,
        "lapses_differ": True,
        "instalments": assumptions.instalments,
        "pays_on_surrender": assumptions.pays_on_surrender,
        "surrender_of_reserve": surrender.of == "reserve",
        "surrender_of_premiums": surrender.of == "premiums_paid",
        "annuity_in_advance": assumptions.annuity_timing == "advance",
        "annuity_continuous": assumptions.annuity_timing == "continuous",
    }
