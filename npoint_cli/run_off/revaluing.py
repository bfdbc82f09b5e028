"""The run-off by its definition: the policies and the basis are moved on to each date, and valued afresh.

This is many times slower than the backward pass, and is kept for what that cannot follow.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from npoint_cli.basis.model import Basis
from npoint_cli.basis.stress import Stress
from npoint_cli.common.arrays import Array, sum_by
from npoint_cli.inforce.formula_values import balance_key
from npoint_cli.inforce.policies import CHANCES_ALIVE, Policies
from npoint_cli.movement.rolling import moved_by_years, rolled_basis
from npoint_cli.valuation.by_policy import PolicyEngine
from npoint_cli.valuation.payments import net_of_reinsurance


class Revaluer:
    """For one unstressed basis."""

    def __init__(self, basis: Basis) -> None:
        self._basis = basis
        self._at = cache(self._rolled)

    def _rolled(self, year: int, stress: Stress | None) -> Basis:
        if stress:
            return stress.on(self._at(year, None))
        return rolled_basis(self._basis, 12 * year, hold_net_premiums=True, starts_afresh=True)

    def reserves(
        self,
        policies: Policies,
        stresses: Sequence[Stress],
        chances: Array,
        balances: Mapping[str, Array],
        groups: int,
    ) -> Array:
        """By group, date, the basis and then each stress, and net and gross. Today's are left at nil.

        `chances` are by policy, date and state; and each account's `balances` by policy and date.
        """
        reserves = np.zeros((groups, chances.shape[1], 1 + len(stresses), 2))
        assumptions, member = PolicyEngine(policies).assumptions(self._basis)
        for year in np.flatnonzero(chances.any(axis=(0, 2)))[1:].tolist():
            rows, state = np.nonzero(chances[:, year])
            moved = moved_by_years(policies.take(rows), year, assumptions, member[rows]).but(
                weight=policies["weight"][rows] * chances[rows, year, state],
                **{name: (state >> life & 1).astype(float) for life, name in enumerate(CHANCES_ALIVE)},
                **{balance_key(account): balance[rows, year] for account, balance in balances.items()},
            )
            bases = [self._at(year, stress) for stress in (None, *stresses)]
            engine = PolicyEngine(moved, bases)
            for number, items in enumerate(map(engine.items, bases)):
                for measure, figures in enumerate((net_of_reinsurance(items), items["reserve"])):
                    reserves[:, year, number, measure] = sum_by(moved["group"], figures, groups)
        return reserves
