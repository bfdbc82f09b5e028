"""The run-off of a book, gathered as its policies pass."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from npoint_cli.basis.model import Assumptions, Basis
from npoint_cli.basis.stress import Stress
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import DataError, line_name
from npoint_cli.common.parallel import side_by_side
from npoint_cli.inforce.book import GroupTotals
from npoint_cli.inforce.rows import Rows
from npoint_cli.run_off.revaluing import Revaluer
from npoint_cli.run_off.stages import StageTable, changes_amounts
from npoint_cli.valuation.by_policy import PolicyEngine
from npoint_cli.valuation.monthly.engine import MonthlyEngine, in_fixed_parts
from npoint_cli.valuation.monthly.future import IN_FORCE, STATES, Figures, run_off_annuities, run_off_assurances
from npoint_cli.valuation.monthly.rates import MONTHS
from npoint_cli.valuation.payments import NET_RESERVE, Items, added
from npoint_cli.valuation.results import ValuationResults
from npoint_cli.valuation.valuer import ValuedBatch, Valuer

_RESERVES = (NET_RESERVE, "reserve")


class _Part(NamedTuple):
    today: ValuedBatch
    # By basis and item, of shape (groups, dates).
    totals: dict[tuple[Basis, str], Array]


def _needs_revaluing(engine: MonthlyEngine, unstressed: Assumptions, stressed: Assumptions) -> bool:
    """The backward pass has one set of amounts, and one table for each year of a stress. It has no floor."""
    varies_by_year = any(life.by_year for life in stressed.mortality)
    reprices = not engine.pays_alike(unstressed, stressed)
    return unstressed.floor or varies_by_year or reprices or changes_amounts(unstressed, stressed)


class RunOff:
    """A reducer of a book's rows, which feeds the `valuer` too. `bases` are those of its own whose run-off is wanted.

    Without `with_gross`, a stress gives only the net reserve, which is all that the capital needs.
    """

    def __init__(self, valuer: Valuer, bases: Sequence[Basis], stresses: Sequence[Stress], with_gross: bool) -> None:
        self._valuer = valuer
        self.bases = valuer.bases
        self._families = {basis: [basis] for basis in bases if not basis.unstressed}
        for basis in bases:
            if basis.unstressed:
                self._families[basis.unstressed].append(basis)
        self._stresses = {stress.name: stress for stress in stresses}
        self._revaluers = {basis: Revaluer(basis) for basis in self._families}
        self._with_gross = with_gross
        self._totals = GroupTotals[tuple[Basis, str]]()

    def part(self, rows: Rows) -> _Part:
        engine = PolicyEngine(rows.policies, self.bases)
        today = self._valuer.value_batch(rows.policies, rows.labels, engine)
        by_class = (
            self._of_class(monthly, family, assumptions, len(rows.labels))
            for family in self._families.values()
            for monthly, assumptions in engine.monthly_classes([basis.in_full or basis for basis in family])
        )
        return _Part(today, added(by_class))

    def _of_class(
        self, engine: MonthlyEngine, family: Sequence[Basis], assumptions: Sequence[Assumptions], groups: int
    ) -> Mapping[tuple[Basis, str], Array]:
        unstressed = assumptions[0]
        revalued = [n for n, each in enumerate(assumptions) if n and _needs_revaluing(engine, unstressed, each)]
        revalues = bool(revalued or unstressed.floor)
        passed = [unstressed if number in revalued else each for number, each in enumerate(assumptions)]
        used, group = np.unique(engine.policies["group"], return_inverse=True)
        figures = self._pass_back(engine, family, passed, group, revalues)
        in_force, reserves = np.split(figures.totals, [len(IN_FORCE)], axis=2)
        reserves = reserves.reshape(len(used), -1, *figures.made_of.shape[:2])[..., [0, -1]]
        if revalues:
            afresh = self._revaluers[family[0]].reserves(
                engine.policies.but(group=group),
                [self._stresses[family[number].varied["stress"]] for number in revalued],
                figures.chances,
                dict(zip(unstressed.formulas.accounts, np.moveaxis(figures.balances, 2, 0), strict=True)),
                len(used),
            )
            changes = afresh - afresh[:, :, :1]
            reserves[:, :, [0, *revalued]] = (afresh if unstressed.floor else reserves)[:, :, :1] + changes
        totals = {(family[0], name): in_force[:, :, column] for column, name in enumerate(IN_FORCE)}
        for number, basis in enumerate(family):
            totals |= {(basis, name): reserves[:, :, number, measure] for measure, name in enumerate(_RESERVES)}
        for key, of_used in totals.items():
            totals[key] = np.zeros((groups, of_used.shape[1]))
            totals[key][used] = of_used
        return totals

    def _pass_back(
        self,
        engine: MonthlyEngine,
        family: Sequence[Basis],
        assumptions: Sequence[Assumptions],
        group: Array,
        keeps_states: bool,
    ) -> Figures:
        policies = engine.policies
        unstressed = assumptions[0]
        table = StageTable(unstressed, engine.can_lapse)
        made_of = [table.made_of(each, self._with_gross or not number) for number, each in enumerate(assumptions)]
        dates = min(engine.longest(unstressed), MONTHS - 1) // 12 + 1
        kept = len(policies) * keeps_states
        figures = Figures(
            stages=table.arrays(),
            made_of=np.array(made_of),
            mass_lapse=np.array([float(each.mass_lapse) for each in assumptions]),
            is_adverse=np.array([basis.in_full is not None for basis in family]),
            group=group,
            policies=np.array(policies["class_policies"], float),
            totals=np.zeros((group.max() + 1, dates, len(IN_FORCE) + len(made_of[0]) * len(family))),
            faults=np.zeros(len(policies)),
            chances=np.zeros((kept, dates, STATES)),
            balances=np.zeros((kept, dates, len(unstressed.formulas.accounts))),
        )
        declared = engine.declared(unstressed, (run_off_assurances, run_off_annuities), table.other_mortalities)

        def totals_of(rows: Array) -> Array:
            totals = np.zeros_like(figures.totals)
            declared.project(figures._replace(totals=totals), rows)
            return totals

        totals = np.sum(side_by_side(totals_of, in_fixed_parts(np.arange(len(policies)))), axis=0)
        for line in policies["line"][~np.isfinite(figures.faults)][:1]:
            raise DataError(
                f"at a future valuation date, a formula has no finite value for the policy on {line_name(line)}. "
                "Check those that are paid on a lapse, for every month of its term.",
                unstressed.place,
            )
        return figures._replace(totals=totals)

    def add(self, part: _Part) -> None:
        numbers = self._valuer.add(part.today)
        self._totals.add(part.totals, numbers, len(self._valuer.builder.groups))

    def finish(self) -> ValuationResults:
        """The results of today's valuation, which is year 0, with the run-off."""
        totals = self._totals.in_order(self._valuer.builder.groups.sorted()[1])
        results = self._valuer.finish()
        run_off: dict[Basis, Items] = {}
        for unstressed, family in self._families.items():
            dates = 1 + max(np.flatnonzero(totals[unstressed, "policies"].any(axis=0)), default=0)
            for basis in family:
                items = {name: totals[unstressed, name][:, :dates] for name in IN_FORCE}
                for name in (name for name in reversed(_RESERVES) if name in results.items[basis]):
                    items[name] = np.column_stack([results.items[basis][name], totals[basis, name][:, 1:dates]])
                run_off[basis] = items
        return replace(results, run_off=run_off)
