"""Assurances on one life or two, at whole ages and durations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from npoint_cli.basis.model import Assumptions
from npoint_cli.common.arrays import Array, factorise
from npoint_cli.common.parallel import cached
from npoint_cli.inforce.cells import Keys
from npoint_cli.products import ASSURANCES, COVER_VARIES, PAYS_ON_DEATH, PAYS_ON_MATURITY, WITH_PROFITS
from npoint_cli.valuation.payments import PAYMENT
from npoint_cli.valuation.survival import survival
from npoint_cli.valuation.yearly.lives import Lives, Projection, from_year_one, still_alive
from npoint_cli.valuation.yearly.periods import CellPeriods
from npoint_cli.valuation.yearly.schedules import (
    Factors,
    Flow,
    PureEndowment,
    Temporary,
    Undiscounted,
)
from npoint_cli.valuation.yearly.surrender_values import Lapses, LapseTimes, SurrenderValue, surrender_values

# ---- A formula's point may have a duration past its term, which no real policy has
# Its factors come from running the recursions on (Perks, J.I.A. 72, 1945). With E the value at the term of 1 on
# survival to the point's duration: A = (the maturity value − the assurance since the term) ÷ E, and
# ä = −(the ä since) ÷ E.


def years_to_project(duration: Array, term: Array) -> Array:
    """A point past its term stands at the term, and looks on to its own duration."""
    return np.abs(term - duration)


def run_on(past_term: Array, pure_endowment: Array) -> tuple[Array, Array]:
    """The multiples of the payments since the term, and of the maturity value. Both are 1 within the term."""
    growth = np.divide(1, pure_endowment, out=np.ones(len(past_term)), where=past_term)
    return np.where(past_term, -growth, 1.0), growth


class VaryingCover:
    """For cells of one product, at their `duration`."""

    def __init__(self, keys: Keys, duration: Array, years: int) -> None:
        product = ASSURANCES[keys["product"][0]]
        columns = {name: keys[name] for name in product.cover_columns}
        first, self._shape = factorise([duration, *columns.values()])
        contracts = {name: column[first, None].astype(float) for name, column in columns.items()}
        # Column k is for a death in the year that ends k years from now.
        year_starts = 12 * (duration[first, None] + np.arange(-1, years))
        # Deaths are uniform over the year, so cover that changes within it counts at its mean.
        months = range(12) if product.steps and (contracts[product.steps] > 1).any() else range(1)
        self._shares = np.mean([product.cover_in_month(contracts, year_starts + month) for month in months], axis=0)
        self._own_rows: CellPeriods | None = None

    def claims(self, level: Temporary) -> Temporary:
        """From the claims of a level sum."""
        deaths = level.schedule
        life = level.period.life
        shares = self._shares[:, : len(deaths.discount)].take(self._shape, axis=0)
        if self._own_rows is None:
            self._own_rows = CellPeriods(np.arange(len(life)), level.period.last)
        return Temporary(deaths.times(shares, life), self._own_rows, level.scale)


# ---- Assurances on one life or two, at whole ages and durations
# Each year runs: premium, expenses and any new bonus at its start; deaths through it; then, at its
# end, maturities, and lapses among the survivors whose term goes on.


# The payments that go with a claim on death, and with one on maturity.
_BONUSES = {"claims": "claim_bonuses", "maturities": "maturity_bonuses"}
_CLAIM_EXPENSES = {"claims": "claim_expenses", "maturities": "maturity_expenses"}


@dataclass
class _Contract:
    """The payments of each cell's contract, for each 1 of the amount that they multiply."""

    # 1 at the start of each year in force.
    starts: Temporary
    first_year: CellPeriods
    premiums: Temporary
    # By the name of the payment.
    of_bonus: dict[str, Temporary]
    of_sum_assured: dict[str, Temporary]


class Assurances:
    """Distinct cells, prepared once for valuing on many bases. One product with varying cover stands alone."""

    def __init__(self, keys: Keys) -> None:
        self.keys = keys
        self.product = keys["product"]
        duration, self.term, self.premium_term = (
            keys[name].astype(np.intp) for name in ("duration", "term", "premium_term")
        )
        self.on_death = PAYS_ON_DEATH[self.product].astype(float)
        self.on_maturity = PAYS_ON_MATURITY[self.product].astype(float)
        ceased = keys["premiums_ceased"] != 0
        self.paying = (duration >= 0) & (duration < self.premium_term) & ~ceased
        self._years_payable = np.where(ceased, np.clip(duration, 1, self.premium_term), self.premium_term)
        self.past_term = duration > self.term
        self.any_past_term = bool(self.past_term.any())
        self.years_left = years_to_project(duration, self.term)
        limited = np.maximum(self.premium_term - duration, 0)
        self.premiums_left = np.where(self.premium_term == self.term, self.years_left, limited) * ~ceased
        self.matures_in = np.where(self.past_term, 0, self.years_left)
        duration = np.minimum(duration, self.term)
        self.now = Lives("now", still_alive(keys), duration, max(1, int(self.years_left.max())))
        self._cover = VaryingCover(keys, duration, self.now.longest) if COVER_VARIES[self.product[0]] else None
        self._periods: dict[tuple[int, bool], list[CellPeriods]] = {}
        self._lapse_times: dict[tuple[int, int], LapseTimes] = {}
        self._periods_at_entry: dict[tuple[int, bool], tuple[CellPeriods, CellPeriods]] = {}

    @cached
    def _at_entry(self) -> tuple[Array, Array, Lives, VaryingCover | None]:
        """Cells that differ only in duration share a net premium: the first of each contract, and each cell's."""
        first, contract = factorise([key for name, key in self.keys.items() if name != "duration"])
        keys = self.keys.take(first)
        duration = np.zeros(len(first), np.intp)
        lives = Lives("at entry", keys, duration, int(self.term.max()))
        return first, contract, lives, self._cover and VaryingCover(keys, duration, lives.longest)

    def net_premium(self, assumptions: Assumptions, undiscounted: Undiscounted) -> Array:
        """P = (A + Zillmer allowance) ÷ ä over the premium term, for the policy as if issued today.

        A catastrophe in the coming year is no part of what the policy was priced on.
        """
        priced = assumptions.premium_basis or assumptions
        priced = replace(priced, catastrophe=0.0) if priced.catastrophe else priced
        kept = undiscounted.once("priced", undiscounted.apart) if assumptions.premium_basis else undiscounted
        key = ("net premium", priced.life_contingencies, priced.zillmer)
        return kept.shared(key, lambda: self._net_premium(priced, kept))

    def _net_premium(self, priced: Assumptions, undiscounted: Undiscounted) -> Array:
        first, contract, lives, cover = self._at_entry
        entry = lives.project(priced, undiscounted)
        if entry.rows not in self._periods_at_entry:
            ends = CellPeriods(entry.life, self.term[first]), CellPeriods(entry.payer, self.premium_term[first])
            self._periods_at_entry[entry.rows] = ends
        term, premium_term = self._periods_at_entry[entry.rows]
        claims = Temporary(entry.deaths, term, self.on_death[first])
        maturity = PureEndowment(entry.survivors, term, self.on_maturity[first])
        assurance = (cover.claims(claims) if cover else claims).value + maturity.value
        annuity = Temporary(entry.premiums, premium_term).value
        return ((assurance + priced.zillmer) / annuity)[contract]

    def value(self, assumptions: Assumptions, undiscounted: Undiscounted) -> tuple[list[Flow], Factors]:
        """The expected payments, and the factors of the items that are not present values."""
        premium = self.net_premium(assumptions, undiscounted)
        unearned = "unearned_instalment" if assumptions.instalments and "premium_frequency" in self.keys else "unearned"
        amount, factor = ("premium", 1 - assumptions.mass_lapse) if assumptions.gross else ("sum_assured", premium)
        factors = {
            ("net_premium", "sum_assured"): premium,
            ("unearned_premium", f"{unearned}_{amount}"): self.paying * factor,
        }
        return list(self._flows(assumptions, premium, undiscounted)), factors

    def _flows(self, assumptions: Assumptions, net_premium: Array, undiscounted: Undiscounted) -> Iterator[Flow]:
        ahead = self.now.project(assumptions, undiscounted)
        width = len(ahead.starts.discount)
        if any(assumptions.lapse) or assumptions.mass_lapse:
            staying, leaving = undiscounted.once("persistence", lambda: self._persistence(assumptions, width - 1))
            if assumptions.pays_on_surrender:
                lapses = undiscounted.once("lapses", lambda: self._lapses(assumptions, leaving))
                yield from self._surrenders(assumptions, ahead, lapses, net_premium, undiscounted)
            ahead = ahead.times(staying)
        contract = self._contract(ahead)
        for name, of_bonus in contract.of_bonus.items():
            yield self._flow(name, "sum_assured", contract.of_sum_assured[name])
            yield self._flow(_BONUSES[name], "bonus", of_bonus)
            yield from self._future_bonuses(assumptions, _BONUSES[name], of_bonus, width)
        if assumptions.gross:
            yield self._flow("premiums", "premium", contract.premiums)
            yield from self._expenses(assumptions, ahead, contract)
        else:
            yield Flow(PAYMENT["premiums"], "sum_assured", contract.premiums.scaled(net_premium))

    def _flow(self, name: str, amount: str, payments: Temporary | SurrenderValue) -> Flow:
        """A point past its term grows with interest, so its payments are not fixed."""
        if isinstance(payments, Temporary) and not (self.any_past_term or payments.schedule.is_spread):
            return Flow(PAYMENT[name], amount, payments, payments.schedule.discount)
        return Flow(PAYMENT[name], amount, payments)

    def _contract(self, ahead: Projection) -> _Contract:
        if ahead.rows not in self._periods:
            ends = (self.years_left, np.minimum(self.years_left, 1), self.matures_in)
            periods = [CellPeriods(ahead.life, last) for last in ends]
            self._periods[ahead.rows] = [*periods, CellPeriods(ahead.payer, self.premiums_left)]
        term, first_year, maturity, premium_term = self._periods[ahead.rows]
        since: Array | float = 1.0
        growth: Array | float = 1.0
        if self.any_past_term:
            since, growth = run_on(self.past_term, PureEndowment(ahead.survivors, term).value)
        level = {"claims": Temporary(ahead.deaths, term, since * self.on_death)}
        if self.on_maturity.any():
            level["maturities"] = PureEndowment(ahead.survivors, maturity, growth * self.on_maturity)
        return _Contract(
            starts=Temporary(ahead.starts, term, since),
            first_year=first_year,
            premiums=Temporary(ahead.premiums, premium_term, since),
            of_bonus=level,
            of_sum_assured=level | {"claims": self._cover.claims(level["claims"])} if self._cover else level,
        )

    def _expenses(self, assumptions: Assumptions, ahead: Projection, contract: _Contract) -> Iterator[Flow]:
        expenses = assumptions.expenses
        width = len(ahead.starts.discount)
        if any(assumptions.commission):
            rates = self._by_policy_year(assumptions, assumptions.commission, width)
            rates = rates if ahead.payers_life is None else rates.take(ahead.payers_life, axis=0)
            yield self._flow("commission", "premium", contract.premiums.times(rates))
        if expenses.initial:
            first_year = replace(contract.starts, period=contract.first_year)
            starting = first_year.scaled(expenses.initial * (self.keys["duration"] == 0))
            yield self._flow("expenses", "policies", starting)
            # A policy part of the way through its first year is shared with this cell, but has already started.
            yield self._flow("expenses", "unearned_policies", starting.scaled(-1.0))
        prices = (1 + expenses.inflation) ** np.maximum(np.arange(width) - 1, 0)
        if expenses.share_of_premium:
            yield self._flow("expenses", "premium", contract.premiums.scaled(expenses.share_of_premium))
        if expenses.per_policy:
            yield self._flow("expenses", "policies", contract.starts.times(expenses.per_policy * prices))
        for name, claims in contract.of_bonus.items() if expenses.per_claim else ():
            yield self._flow(_CLAIM_EXPENSES[name], "policies", claims.times(expenses.per_claim * prices))

    def _future_bonuses(
        self, assumptions: Assumptions, name: str, paid: Temporary | SurrenderValue, width: int
    ) -> Iterator[Flow]:
        kind, rate = assumptions.future_bonus
        if rate and (sharing := WITH_PROFITS[self.product]).any():
            years = np.arange(width)
            bonuses = paid.times(rate * years if kind == "simple" else (1 + rate) ** years - 1, sharing)
            for amount in ("sum_assured",) if kind == "simple" else ("sum_assured", "bonus"):
                yield self._flow(name, amount, bonuses)

    def _by_policy_year(self, assumptions: Assumptions, scale: tuple[float, ...], width: int) -> Array:
        """By status: column k has the scale's figure for the policy year that ends k years from now."""
        durations, status = self.now.statuses(assumptions).durations
        return np.array(scale).take(durations[:, None] + np.arange(-1, width - 1), mode="clip").take(status, axis=0)

    def _persistence(self, assumptions: Assumptions, years: int) -> tuple[Array, Array]:
        """By status and year: the chance of no lapse before the year, and of a lapse at its end. Year 0 is now."""
        durations, status = self.now.statuses(assumptions).durations
        rates = from_year_one(np.array(assumptions.lapse).take(durations[:, None] + np.arange(years), mode="clip"))
        rates[:, 0] = assumptions.mass_lapse
        staying = survival(rates)[:, :-1]
        return staying.take(status, axis=0), (staying * rates).take(status, axis=0)

    def _lapses(self, assumptions: Assumptions, leaving: Array) -> Lapses:
        key = (assumptions.select_period, leaving.shape[1])
        if key not in self._lapse_times:
            last = np.where(self.past_term, -1, np.minimum(self.years_left, leaving.shape[1]) - 1)
            self._lapse_times[key] = LapseTimes(self.now.statuses(assumptions).life, last)
        scale = assumptions.surrender_value.shares
        shares = self._by_policy_year(assumptions, scale, leaving.shape[1]) if scale[1:] else scale[0]
        return Lapses(leaving * shares, self._lapse_times[key])

    def _surrenders(
        self,
        assumptions: Assumptions,
        ahead: Projection,
        lapses: Lapses,
        net_premium: Array,
        undiscounted: Undiscounted,
    ) -> Iterator[Flow]:
        discount = ahead.survivors.discount
        if assumptions.surrender_value.of == "sum_assured":
            yield self._flow("surrenders", "sum_assured", lapses.of_amount(ahead.survivors))
            return
        if assumptions.surrender_value.of == "premiums_paid":
            years_paid = np.clip(self.now.duration[:, None] + np.arange(len(discount)), 0, self._years_payable[:, None])
            yield self._flow("surrenders", "premium", lapses.of_amount(ahead.survivors, years_paid))
            return
        held = assumptions.surrender_basis and assumptions.for_surrender
        kept = undiscounted.once("held", undiscounted.apart) if held else undiscounted
        if held:
            stressed = ahead
            ahead = self.now.project(held, kept)
            net_premium = self.net_premium(held, kept)
            lapses = lapses.rebased(stressed.survivors, ahead.survivors)
        valued = held or assumptions
        key = (valued.life_contingencies, (valued.premium_basis or valued).life_contingencies, valued.zillmer)
        contract, reserves = kept.shared(key, lambda: (self._contract(ahead), Undiscounted()))
        varying = contract.of_sum_assured if self._cover else None
        of_sum_assured, of_bonus = surrender_values(
            lapses, ahead, contract.of_bonus, varying, contract.premiums, net_premium, discount, reserves
        )
        yield Flow(PAYMENT["surrenders"], "sum_assured", of_sum_assured)
        yield Flow(PAYMENT["surrender_bonuses"], "bonus", of_bonus)
        yield from self._future_bonuses(assumptions, "surrender_bonuses", of_bonus, len(discount))
