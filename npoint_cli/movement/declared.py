"""What a contract's formulas expect of it over the period: its balances, its payments, and how it may leave."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.common.arrays import Array
from npoint_cli.inforce.formula_values import balance_key
from npoint_cli.inforce.policies import CHANCES_ALIVE, Policies
from npoint_cli.valuation.by_policy import PolicyEngine
from npoint_cli.valuation.payments import NET_RESERVE, REINSURANCE_SIGNS, RESERVE_SIGNS

if TYPE_CHECKING:
    from npoint_cli.valuation.monthly.declared_engine import Elapsed

# Each round leaves a share of the gap that is about a month's growth, so these leave only rounding.
_ROUNDS = 4
_PREMIUMS = ("pv_premiums", "pv_reinsurance_premiums")


def _until(opening: Policies, closing: Policies, basis: Basis) -> Iterator[tuple[Array, "Elapsed"]]:
    """For each class with formulas: its rows, and what is expected until its first whole month after `closing`."""
    for rows, engine, assumptions in PolicyEngine(opening).declared(basis):
        months, share_after = engine.months_until(closing.take(rows))
        yield rows, engine.declared(assumptions).elapsed(months, share_after * assumptions.part_month)


def _month_begun(policies: Policies, rows: Array, basis: Basis) -> Iterator[tuple[Array, "Elapsed"]]:
    """As `_until`, for the month that some of the policies have begun."""
    some = policies.take(rows)
    for members, elapsed in _until(some, some, basis) if len(some) else ():
        yield np.flatnonzero(rows)[members], elapsed


def with_expected_balances(
    opening: Policies, expected: Policies, ended: Array, basis: Basis, rolled: Basis
) -> Policies:
    """A balance at the closing date is that which, by its month's end, becomes what the opening valuation expects."""
    targets: dict[str, Array] = {}
    for rows, elapsed in _until(opening, expected, basis) if any(each.accounts for each in basis.formulas) else ():
        for account, balance in elapsed.balances.items():
            targets.setdefault(account, np.full(len(opening), np.nan))[rows] = balance
    balances = {balance_key(account): target.copy() for account, target in targets.items()}
    for _ in range(_ROUNDS if targets else 0):
        for rows, elapsed in _month_begun(expected.but(**balances), ~ended, rolled):
            for account, at_end in elapsed.balances.items():
                balances[balance_key(account)][rows] += targets[account][rows] - at_end
    return expected.but(**balances)


def _payments(elapsed: "Elapsed", measure: str) -> dict[str, Array]:
    """The premiums, the outgo, and the value of the outgo less the premiums; net of reinsurance, if `measure` is."""
    signs = RESERVE_SIGNS | (REINSURANCE_SIGNS if measure == NET_RESERVE else {})
    signed = {item: signs.get(item, 0) * total for item, total in elapsed.totals.items()}
    return {
        "premiums": -np.sum([total for item, total in signed.items() if item in _PREMIUMS], axis=0),
        "outgo": np.sum([total for item, total in signed.items() if item not in _PREMIUMS], axis=0),
        "value": np.sum([signs.get(item, 0) * value for item, value in elapsed.values.items()], axis=0),
    }


def put_in_period(
    period: Array, opening: Policies, until: Policies, ended: Array, basis: Basis, rolled: Basis, measure: str
) -> dict[str, Array]:
    """Puts the formulas' figures in `period`, which is EXPECTED by policy. Returns the chance of each decrement.

    The period has every payment before the first whole month after the closing date, less those that a valuation at
    that date counts in the month that will then have begun.
    """
    leaving: dict[str, Array] = {}
    for rows, elapsed in _until(opening, until, basis):
        for name, figures in _payments(elapsed, measure).items():
            period[name][rows] = figures
        period["staying"][rows] = elapsed.staying
        period["lapsed"][rows] = elapsed.leaving.pop("lapses")
        for decrement, chance in elapsed.leaving.items():
            leaving.setdefault(decrement, np.zeros(len(opening)))[rows] = chance
    survivors = until.but(**dict(zip(CHANCES_ALIVE, period["alive"].T, strict=True)))
    for rows, elapsed in _month_begun(survivors, ~ended, rolled):
        for name, figures in _payments(elapsed, measure).items():
            discount = period["discount"][rows] if name == "value" else 1
            period[name][rows] -= figures * period["staying"][rows] * discount
    return leaving
