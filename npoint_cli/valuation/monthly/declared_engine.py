"""Policies of one kind, valued on one set of assumptions by their worksheets."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from npoint_cli.basis.formulas.program import Program, program_of
from npoint_cli.basis.model import Assumptions
from npoint_cli.common.arrays import Array
from npoint_cli.common.errors import line_name
from npoint_cli.inforce.formula_values import OURS, balance_key, column_key, values_of_column
from npoint_cli.inforce.policies import Policies
from npoint_cli.valuation.monthly import worksheet
from npoint_cli.valuation.monthly.declared import Wanted, rates_in_policy_year
from npoint_cli.valuation.monthly.rates import MONTHS, monthly_lapses
from npoint_cli.valuation.monthly.translation import Translation, translation_of
from npoint_cli.valuation.monthly.workings import Workings
from npoint_cli.valuation.monthly.worksheet import ANNUITY_MOMENT, STEPS, Terms
from npoint_cli.valuation.payments import PAYMENTS, PRESENT_VALUES, Items

_ANNUITY_DELAYS = {"advance": 0.0, "continuous": 0.5, "arrears": 1.0}


def needs_worksheet(assumptions: Assumptions) -> bool:
    return bool(assumptions.formulas.has_formulas or assumptions.lapse_by_year)


def _stress_multiples(assumptions: Assumptions) -> Array:
    """By payment. A stress has moved our own expenses and commission already, in the basis."""
    multiples = dict(assumptions.multiples.items)
    declared = [multiples.get(payment.item, 1.0) for payment in assumptions.formulas.payments.values()]
    return np.r_[np.ones(len(PAYMENTS)), declared]


@lru_cache(maxsize=64)
def _terms_of(assumptions: Assumptions, translation: Translation) -> Terms:
    payments = translation.payments
    claim_delay = 0.5 if assumptions.claims == "immediate" else 1.0
    delay = np.array([0.0, claim_delay, 1.0, _ANNUITY_DELAYS[assumptions.annuity_timing]])
    stressed = dict(assumptions.multiples.decrements)
    years = np.arange(max(map(len, stressed.values()), default=1))
    multiples = [np.take(stressed.get(name, (1.0,)), years, mode="clip") for name in translation.program.rates]
    return Terms(
        constants=translation.constants(assumptions, delay),
        event=np.array([payment.when for payment in payments], np.int64),
        moment=np.array([ANNUITY_MOMENT if payment.due is None else payment.due for payment in payments], np.int64),
        sign=np.array([payment.sign for payment in payments]) * _stress_multiples(assumptions),
        delay=delay,
        lapse=np.array([monthly_lapses(rates) for rates in assumptions.lapse_by_year or [assumptions.lapse]]),
        decrement_multiples=np.reshape(multiples, (-1, len(years))).astype(float),
        accounts=len(translation.accounts),
        rows=translation.operations_row,
    )


def _columns_of(policies: Policies, translation: Translation) -> Array:
    """Policy × the columns that the formulas read, and then any balances that it has brought forward."""
    columns = np.empty((len(policies), len(translation.columns) + len(translation.accounts)))
    for place, (use, formula) in enumerate(translation.program.columns.items()):
        if use.name not in OURS and column_key(use) not in policies:
            formula.fail(
                f"{use.name} is declared for other policies, but not for that on {line_name(policies['line'][0])}. "
                "Declare it for every policy that has this formula."
            )
        columns[:, place] = values_of_column(policies, use)
    for place, account in enumerate(translation.accounts, len(translation.columns)):
        columns[:, place] = policies[balance_key(account)]
    return columns


class Elapsed(NamedTuple):
    """What is expected of each policy in its first few months."""

    # By item, such as pv_benefits: the present value of its payments, and their plain total.
    values: Items
    totals: Items
    # The chance that it has not left, if its lives survive; and by kind, the chance that it has.
    staying: Array
    leaving: dict[str, Array]
    balances: dict[str, Array]


class DeclaredEngine:
    """`loop` is one that fills in worksheets, with the basis's rates and the policies' records given already."""

    def __init__(self, policies: Policies, assumptions: Assumptions, loop: Callable[..., None]) -> None:
        self.policies = policies
        self.translation = translation_of(program_of(assumptions.formulas))
        self._terms = _terms_of(assumptions, self.translation)
        self._multiples = _stress_multiples(assumptions)
        self.project = partial(loop, self.translation.function, self._terms, _columns_of(policies, self.translation))
        none = np.zeros((0, 0))
        self._wanted = Wanted(
            values=np.zeros((len(policies), len(self.translation.payments))),
            totals=none,
            flows=np.zeros((0, 0, 0)),
            group=np.zeros(0, np.intp),
            period_months=1,
            months=np.full(len(policies), MONTHS),
            share_after=np.zeros(0),
            leaving=none,
            balances=none,
            worksheet=none,
        )

    def _run(self, wanted: Wanted, rows: Array) -> None:
        self.project(wanted, rows)
        for row in rows[~np.isfinite(wanted.values[rows].sum(axis=1))][:1]:
            raise self.workings(row).fault(int(self.policies["line"][row]))

    def _by_item(self, by_payment: Array) -> Items:
        items: Items = {name: np.zeros(len(by_payment)) for name in PRESENT_VALUES}
        for payment, multiple, figures in zip(self.translation.payments, self._multiples, by_payment.T, strict=True):
            items[payment.item] = items.get(payment.item, 0) + multiple * figures
        return items

    def values(self, in_shares: Callable[[Callable[[Array], None], Array], None]) -> Items:
        """Each present value, for one policy of each row. `in_shares` divides the rows among the cores."""
        in_shares(partial(self._run, self._wanted), np.arange(len(self.policies)))
        return self._by_item(self._wanted.values)

    def flows(self, rows: Array, group: Array, shape: tuple[int, int], period_months: int) -> Items:
        """Each column, of `shape` (groups, periods). The `rows` come group by group."""
        payments = self.translation.payments
        by_payment = np.zeros((*shape, len(payments) + 1))
        self._run(self._wanted._replace(flows=by_payment, group=group, period_months=period_months), rows)
        flows = {"present_value": by_payment[:, :, -1]}
        for number, payment in enumerate(payments):
            for name in payment.columns:
                flows[name] = flows.get(name, 0) + self._multiples[number] * by_payment[:, :, number]
        return flows

    def elapsed(self, months: Array, share_after: Array) -> Elapsed:
        """Until the start of whole month `months`. The chances are a `share_after` of a month before that."""
        size = len(self.policies)
        exits = ["lapses", *self.translation.program.rates]
        wanted = self._wanted._replace(
            totals=np.zeros_like(self._wanted.values),
            months=months,
            share_after=share_after,
            leaving=np.zeros((size, 1 + len(exits))),
            balances=np.zeros((size, len(self.translation.accounts))),
        )
        self._run(wanted, np.arange(size))
        return Elapsed(
            self._by_item(wanted.values),
            self._by_item(wanted.totals),
            wanted.leaving[:, 0],
            dict(zip(exits, wanted.leaving.T[1:], strict=True)),
            dict(zip(self.translation.accounts, wanted.balances.T, strict=True)),
        )

    def workings(self, row: int) -> Workings:
        sheet = _blank_sheet(self.translation)
        self.project(self._wanted._replace(values=self._wanted.values.copy(), worksheet=sheet), np.array([row]))
        return Workings(self.translation, sheet, self._multiples)


def _blank_sheet(translation: Translation) -> Array:
    return np.zeros((translation.operations_row + len(translation.program.operations), STEPS))


def decrement_rates(
    assumptions: Assumptions, program: Program, policies: Policies, completed_years: Array, age: Array
) -> Array:
    """Each policy's rate of the program's one decrement, in the policy year that starts at these years and this age."""
    translation = translation_of(program)
    constants = _terms_of(assumptions, translation).constants
    sheet = _blank_sheet(translation)
    columns = _columns_of(policies, translation)

    def rates_of_rows(rows: slice) -> Array:
        rates = np.zeros(len(age[rows]))
        years = completed_years[rows].astype(float)
        rates_in_policy_year(translation.function, constants, columns[rows], years, age[rows], sheet, rates)
        return rates

    rates = rates_of_rows(slice(None))
    for row in np.flatnonzero(np.isnan(rates))[:1]:
        rates_of_rows(slice(row, row + 1))
        sheet[[worksheet.LENGTH, worksheet.ALIVE_AT_END], :12] = 1
        raise Workings(translation, sheet, np.ones(0)).fault(int(policies["line"][row]))
    return rates
