"""A basis and its stresses, as the stages of the backward pass in valuation/monthly/backward.py."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from npoint_cli.basis.formulas.program import program_of
from npoint_cli.basis.model import Assumptions
from npoint_cli.common.arrays import Array
from npoint_cli.valuation.monthly.backward import Stages
from npoint_cli.valuation.monthly.rates import monthly_lapses
from npoint_cli.valuation.payments import PAYMENTS, REINSURANCE_SIGNS, RESERVE_SIGNS, Payment, payments_of

# Our own payments that are amounts of money, which inflation acts on.
_AT_PRICES = ("expenses", "claim_expenses", "maturity_expenses")
_NET_AND_GROSS = (RESERVE_SIGNS | REINSURANCE_SIGNS, RESERVE_SIGNS)


def changes_amounts(unstressed: Assumptions, stressed: Assumptions) -> bool:
    """Whether a stress changes the payments in some way that turns on its date, which no stage can follow."""
    operations = program_of(unstressed.formulas).operations
    reads_prices = any(name == "input" and detail == "prices" for name, _, detail in operations)
    return (
        stressed.interest != unstressed.interest
        or any(account in unstressed.formulas.accounts for account, _ in stressed.multiples.accounts)
        or (reads_prices and stressed.expenses.inflation != unstressed.expenses.inflation)
    )


def _weights(assumptions: Assumptions, signs: dict[str, int]) -> tuple[Array, Array]:
    """What each payment of the unstressed worksheet is multiplied by, and whether inflation acts on it."""
    multiples = dict(assumptions.multiples.items)
    kinds = ["expenses" if payment.name in _AT_PRICES else payment.name for payment in PAYMENTS]
    kinds += [payment.item for payment in assumptions.formulas.payments.values()]
    payments = payments_of(assumptions.formulas)
    weights = np.array(
        [signs.get(each.item, 0) * multiples.get(kind, 1.0) for each, kind in zip(payments, kinds, strict=True)]
    )
    weights[kinds.index("premiums")] += assumptions.expenses.share_of_premium
    return weights, np.array([payment.name in _AT_PRICES for payment in payments])


def _may_be_made(payment: Payment, assumptions: Assumptions, is_assurance: bool) -> bool:
    if assumptions.formulas:
        return True
    return payment.name == "expenses" or (payment.name == "annuities") != is_assurance


class _Variant(NamedTuple):
    weights_of: int
    lapse_of: int
    multiples_of: int
    inflation: float


class _Stage(NamedTuple):
    variant_of: int
    deaths_of: int
    # None for one that follows itself.
    then: int | None


def _place(of: dict[Any, int], value: Hashable) -> int:
    return of.setdefault(value, len(of))


class StageTable:
    """Each distinct stage is valued once, however many stresses have it."""

    def __init__(self, unstressed: Assumptions, can_lapse: bool) -> None:
        self._unstressed = unstressed
        self._can_lapse = can_lapse
        payments = payments_of(unstressed.formulas)
        # Payments that these policies never have are left out, for speed.
        self._is_made = np.array([_may_be_made(each, unstressed, can_lapse) for each in payments])
        is_reinsured = any(each.item in REINSURANCE_SIGNS for each in payments)
        self._measures = _NET_AND_GROSS if is_reinsured else _NET_AND_GROSS[:1]
        self._stages: dict[_Stage, int] = {}
        self._variants: dict[_Variant, int] = {}
        self._weights: dict[tuple[float, ...], int] = {}
        self._lapses: dict[tuple[float, ...], int] = {}
        self._multiples: dict[tuple[float, ...], int] = {}
        self._deaths: dict[tuple, int] = {}

    def made_of(self, assumptions: Assumptions, with_gross: bool) -> list[list[int]]:
        """The stages of the net reserve, and of the gross one if that differs. The unstressed must be given first."""
        inflation = math.log((1 + assumptions.expenses.inflation) / (1 + self._unstressed.expenses.inflation)) / 12
        by_measure = []
        for signs in self._measures[: 1 + with_gross]:
            weights, is_inflated = _weights(assumptions, signs)
            weights *= self._is_made
            if inflation:
                parts = (weights * ~is_inflated, 0.0), (weights * is_inflated, inflation)
                by_measure.append([self._first_stage(assumptions, *part) for part in parts])
            else:
                by_measure.append([self._first_stage(assumptions, weights, 0.0), -1])
        return [by_measure[0], by_measure[-1]][: len(self._measures)]

    def _first_stage(self, assumptions: Assumptions, weights: Array, inflation: float) -> int:
        """A stress has a stage for each year until its last figures, which go on."""
        lapses = (assumptions.lapse_by_year or [assumptions.lapse]) if self._can_lapse else [(0.0,)]
        stressed = dict(assumptions.multiples.decrements)
        multiples = [stressed.get(name, (1.0,)) for name in assumptions.formulas.decrements]
        catastrophes = (assumptions.catastrophe, 0.0) if assumptions.catastrophe else (0.0,)
        then = None
        for year in reversed(range(max(map(len, (lapses, catastrophes, *multiples))))):
            variant = _Variant(
                weights_of=_place(self._weights, tuple(weights + 0.0)),
                lapse_of=_place(self._lapses, _in_year(lapses, year)),
                multiples_of=_place(self._multiples, tuple(_in_year(each, year) for each in multiples)),
                inflation=inflation,
            )
            deaths = _place(self._deaths, (assumptions.mortality, _in_year(catastrophes, year)))
            then = _place(self._stages, _Stage(_place(self._variants, variant), deaths, then))
        assert then is not None
        return then

    @property
    def other_mortalities(self) -> list[Assumptions]:
        stressed = list(self._deaths)[1:]
        return [replace(self._unstressed, mortality=lives, catastrophe=shock) for lives, shock in stressed]

    def arrays(self) -> Stages:
        rows = [stage._replace(then=place) if stage.then is None else stage for stage, place in self._stages.items()]
        tables = ((_Stage._fields, rows), (_Variant._fields, list(self._variants)))
        return Stages(
            **{name: np.array([getattr(row, name) for row in table]) for names, table in tables for name in names},
            weights=np.array(list(self._weights)),
            lapse=np.array([monthly_lapses(rates) for rates in self._lapses]),
            multiples=np.array(list(self._multiples), float),
        )


def _in_year(by_year: Sequence[Any], year: int) -> Any:
    return by_year[min(year, len(by_year) - 1)]
