"""Assurances on one life or two, at whole ages and durations.

Each year runs: premium, expenses and any new bonus at its start; deaths through it; then, at its
end, maturities, and lapses among the survivors whose term goes on.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from npoint_cli.arrays import Array, factorise
from npoint_cli.basis.model import Assumptions
from npoint_cli.parallel import cached
from npoint_cli.products import ASSURANCES
from npoint_cli.valuation.flows import Flow, Schedule, Shared, Span
from npoint_cli.valuation.lives import Lives, Projection, from_year_one
from npoint_cli.valuation.surrenders import Lapses, Later, LaterOnLapse, ReserveOnLapse
from npoint_cli.valuation.survival import survival

# By product.
VARYING = np.array([callable(product.on_death) for product in ASSURANCES])
_ON_DEATH, _ON_MATURITY, _WITH_PROFITS = (
    np.array([bool(getattr(product, name)) for product in ASSURANCES], float)
    for name in ("on_death", "on_maturity", "with_profits")
)


class _VaryingCover:
    """A death benefit that changes from year to year, for cells of one product at their `duration`."""

    def __init__(self, keys: dict[str, Array], duration: Array, years: int) -> None:
        product = ASSURANCES[keys["product"][0]]
        names = ["term", *(parameter.name for parameter in product.parameters)]
        columns = {name: keys.get(name, np.zeros(len(duration))) for name in names}
        first, self._shape = factorise([duration, *columns.values()])
        contracts = {name: column[first, None].astype(float) for name, column in columns.items()}
        assert callable(product.on_death)
        # Column k is for a death in the year that ends k years from now.
        self._shares = product.on_death(contracts, duration[first, None] + np.arange(-1, years))

    def of(self, level: Span) -> Span:
        """From the same payments of a level sum."""
        deaths = level.schedule
        assert isinstance(deaths, Schedule)
        shares = self._shares[:, : len(deaths.discount)]
        each = Schedule(lambda: deaths.expected[level.life] * shares[self._shape], deaths.discount)
        return Span(each, np.arange(len(level.life)), level.last, level.scale)


@dataclass
class _Spans:
    starts: Span
    premiums: Span
    # By the name of the cash flow: what is paid for each unit of bonus, and for each unit of sum assured.
    level: dict[str, Span]
    assured: dict[str, Span]


class Assurances:
    """Distinct cells, prepared once for valuing on many bases. One product with varying cover stands alone."""

    def __init__(self, keys: dict[str, Array]) -> None:
        self.keys, self.product = keys, keys["product"]
        duration, self.term, self.premium_term = (
            keys[name].astype(np.intp) for name in ("duration", "term", "premium_term")
        )
        self.on_death, self.on_maturity = _ON_DEATH[self.product], _ON_MATURITY[self.product]
        self.paying = (duration >= 0) & (duration < self.premium_term)
        # A point past its term stands at the term, and looks on to its own duration.
        self.past_term = duration > self.term
        self.any_past_term = bool(self.past_term.any())
        self.years_left = np.abs(self.term - duration)
        self.premiums_left = np.where(
            self.premium_term == self.term, self.years_left, np.maximum(self.premium_term - duration, 0)
        )
        self.matures_in = np.where(self.past_term, 0, self.years_left)
        self._places: dict[tuple[int, int, int], Array] = {}
        duration = np.minimum(duration, self.term)
        self.now = Lives(keys, duration, max(1, int(self.years_left.max())))
        self._cover = _VaryingCover(keys, duration, self.now.longest) if VARYING[self.product[0]] else None

    @cached
    def _contracts(self) -> tuple[Array, Array, Lives, _VaryingCover | None]:
        """Cells that differ only in duration share a net premium: the first of each contract, and each cell's."""
        first, contract = factorise([key for name, key in self.keys.items() if name != "duration"])
        keys, at_entry = {name: key[first] for name, key in self.keys.items()}, np.zeros(len(first), np.intp)
        lives = Lives(keys, at_entry, int(self.term.max()))
        return first, contract, lives, self._cover and _VaryingCover(keys, at_entry, lives.longest)

    def net_premium(self, assumptions: Assumptions, shared: Shared) -> Array:
        """P = (A + Zillmer allowance) ÷ ä over the premium term, for the policy as if issued today.

        A catastrophe in the coming year is no part of what the policy was priced on.
        """
        first, contract, lives, cover = self._contracts
        priced = replace(assumptions, catastrophe=0.0) if assumptions.catastrophe else assumptions
        entry = lives.project(priced, shared)
        claims = Span(entry.deaths, entry.life, self.term[first], self.on_death[first])
        assurance = (cover.of(claims) if cover else claims).value()
        assurance += Span(entry.survivors, entry.life, claims.last, self.on_maturity[first], alone=True).value()
        annuity = Span(entry.premiums, entry.payer, self.premium_term[first]).value()
        return ((assurance + assumptions.zillmer) / annuity)[contract]

    def value(self, assumptions: Assumptions, shared: Shared) -> tuple[list[Flow], dict[tuple[str, str], Array]]:
        """The expected payments, and the factors of the items that are not present values."""
        premium = self.net_premium(assumptions, shared)
        unearned = "unearned_instalment" if assumptions.instalments and "premium_frequency" in self.keys else "unearned"
        amount, factor = ("premium", 1 - assumptions.mass_lapse) if assumptions.gross else ("sum_assured", premium)
        factors = {
            ("net_premium", "sum_assured"): premium,
            ("unearned_premium", f"{unearned}_{amount}"): self.paying * factor,
        }
        return list(self._flows(assumptions, premium, shared)), factors

    def _flow(self, name: str, item: str, amount: str, payments: Span | LaterOnLapse) -> Flow:
        """A point past its term grows with interest, so its payments are not fixed."""
        schedule = payments.schedule if isinstance(payments, Span) and not self.any_past_term else None
        return Flow(name, item, amount, payments, schedule.discount if isinstance(schedule, Schedule) else None)

    def _flows(self, assumptions: Assumptions, net_premium: Array, shared: Shared) -> Iterator[Flow]:
        ahead = self.now.project(assumptions, shared)
        width = len(ahead.starts.discount)
        if any(assumptions.lapse) or assumptions.mass_lapse:
            staying, leaving = shared.once("persistence", lambda: self._persistence(assumptions, width - 1))
            if assumptions.surrender_value:
                lapses = shared.once("lapses", lambda: self._lapses(assumptions, leaving))
                yield from self._surrenders(assumptions, ahead, lapses, net_premium)
            ahead = ahead.times(staying)
        spans = self._spans(ahead)
        for name, span in spans.level.items():
            yield self._flow(name, "pv_benefits", "sum_assured", spans.assured[name])
            yield self._flow(name, "pv_bonuses", "bonus", span)
            yield from self._future_bonuses(assumptions, name, span, width)
        premiums = spans.premiums
        if not assumptions.gross:
            yield Flow("premiums", "pv_premiums", "sum_assured", replace(premiums, scale=premiums.scale * net_premium))
            return
        yield self._flow("premiums", "pv_premiums", "premium", premiums)
        expenses = assumptions.expenses
        if expenses.share_of_premium:
            share = replace(premiums, scale=premiums.scale * expenses.share_of_premium)
            yield self._flow("expenses", "pv_expenses", "premium", share)
        prices = (1 + expenses.inflation) ** np.maximum(np.arange(width) - 1, 0)
        if expenses.per_policy:
            yield self._flow("expenses", "pv_expenses", "policies", spans.starts.times(expenses.per_policy * prices))
        for span in spans.level.values() if expenses.per_claim else ():
            yield self._flow("claim_expenses", "pv_expenses", "policies", span.times(expenses.per_claim * prices))

    def _spans(self, ahead: Projection) -> _Spans:
        """Past the term the recursions run on: A = (maturity - the assurance since) ÷ E, and ä = -ä since ÷ E."""
        starts = Span(ahead.starts, ahead.life, self.years_left, places=self._places)
        maturity, maturity_scale = replace(starts, schedule=ahead.survivors, alone=True), self.on_maturity
        if self.any_past_term:
            growth = np.divide(1, maturity.value(), out=np.ones(len(ahead.life)), where=self.past_term)
            starts.scale, maturity_scale = np.where(self.past_term, -growth, 1.0), self.on_maturity * growth
        level = {"claims": replace(starts, schedule=ahead.deaths, scale=starts.scale * self.on_death)}
        if self.on_maturity.any():
            level["maturities"] = replace(maturity, last=self.matures_in, scale=maturity_scale)
        premiums = replace(starts, schedule=ahead.premiums, life=ahead.payer, last=self.premiums_left)
        return _Spans(
            starts, premiums, level, level | {"claims": self._cover.of(level["claims"])} if self._cover else level
        )

    def _persistence(self, assumptions: Assumptions, years: int) -> tuple[Array, Array]:
        """By status and year: the chance of no lapse before the year, and of a lapse at its end. Year 0 is now."""
        durations, status = np.unique(self.now.statuses(assumptions).duration, return_inverse=True)
        rates = from_year_one(np.array(assumptions.lapse).take(durations[:, None] + np.arange(years), mode="clip"))
        rates[:, 0] = assumptions.mass_lapse
        staying = survival(rates)[:, :-1]
        return staying[status], (staying * rates)[status]

    def _future_bonuses(
        self, assumptions: Assumptions, name: str, paid: Span | LaterOnLapse, width: int
    ) -> Iterator[Flow]:
        kind, rate = assumptions.future_bonus
        if rate and (sharing := _WITH_PROFITS[self.product]).any():
            years = np.arange(width)
            bonuses = paid.times(rate * years if kind == "simple" else (1 + rate) ** years - 1, sharing)
            for amount in ("sum_assured",) if kind == "simple" else ("sum_assured", "bonus"):
                yield self._flow(name, "pv_bonuses", amount, bonuses)

    def _lapses(self, assumptions: Assumptions, leaving: Array) -> Lapses:
        last = np.where(self.past_term, -1, np.minimum(self.years_left, leaving.shape[1]) - 1)
        return Lapses(leaving * assumptions.surrender_value, self.now.statuses(assumptions).life, last)

    def _surrenders(
        self, assumptions: Assumptions, ahead: Projection, lapses: Lapses, premium: Array
    ) -> Iterator[Flow]:
        """A share of the net premium reserve at the lapse: on the sum assured, if positive, and on the bonuses."""
        spans, discount = self._spans(ahead), ahead.survivors.discount

        def cover(name: str, payments: dict[str, Span], status: Array | None = None) -> LaterOnLapse:
            total = reduce(np.add, (span.value() for span in payments.values()))
            return LaterOnLapse(lapses, Later(name, total, payments["claims"], status), discount)

        level = cover("level cover", spans.level)
        assured = cover("varying cover", spans.assured, ahead.life) if self._cover else level
        unpaid = Later("premiums", spans.premiums.value(), spans.premiums, ahead.payers_life)
        premiums = LaterOnLapse(lapses, unpaid, discount)
        yield Flow("surrenders", "pv_benefits", "sum_assured", ReserveOnLapse(assured, premiums, premium))
        yield Flow("surrenders", "pv_bonuses", "bonus", level)
        yield from self._future_bonuses(assumptions, "surrenders", level, len(discount))
