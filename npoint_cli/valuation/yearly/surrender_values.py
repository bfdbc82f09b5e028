"""What is paid on a lapse: a share of the net premium reserve at that time. `surrender_values` states it.

A reserve at time k, times the chance of living to k and discounted to now, is the value now of the payments
after k. So nothing is divided by a chance of survival, which may be 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from npoint_cli.common.arrays import Array
from npoint_cli.common.parallel import cached
from npoint_cli.valuation.yearly.lives import Projection
from npoint_cli.valuation.yearly.periods import CellPeriods
from npoint_cli.valuation.yearly.schedules import Schedule, Temporary, Undiscounted


def surrender_values(
    lapses: "Lapses",
    ahead: Projection,
    level: dict[str, Temporary],
    varying: dict[str, Temporary] | None,
    premiums: Temporary,
    net_premium: Array,
    discount: Array,
    reserves: Undiscounted,
) -> tuple["NetPremiumSurrenderValue", "SurrenderValue"]:
    """For each 1 of sum assured, share × max(0, A − P × ä); and for each 1 of bonus, share × A.

    A and ä are for the rest of the term from the time of the lapse, and allow for no lapses. `level` has the claims and
    maturities of a level sum, and `varying` those of the sum assured where its cover varies. `reserves` keeps what
    does not depend on the lapses.
    """

    def on_lapse(name: str, parts: Sequence[Temporary], status: Array | None) -> SurrenderValue:
        total = reduce(np.add, (part.value for part in parts))
        return SurrenderValue(lapses, ProspectiveValue(name, total, parts[0], status), discount)

    bonus = on_lapse("level cover", list(level.values()), None)
    cover = on_lapse("varying cover", list(varying.values()), ahead.life) if varying else bonus
    unpaid = on_lapse("premiums", [premiums], ahead.payers_life)
    return NetPremiumSurrenderValue(cover, unpaid, net_premium, reserves), bonus


class LapseTimes:
    """By cell: its status, and the last time at which it can lapse, or −1."""

    def __init__(self, life: Array, last: Array) -> None:
        self.life = life
        self.last = last
        self.can_lapse = (last >= 0).astype(float)
        self._within: dict[CellPeriods, tuple[CellPeriods, CellPeriods]] = {}

    def within(self, period: CellPeriods) -> tuple[CellPeriods, CellPeriods]:
        """The times that fall in the period of some payments: by status, and by the rows of those payments."""
        if period not in self._within:
            last = np.clip(self.last, 0, period.last)
            by_status = CellPeriods(self.life, last)
            self._within[period] = by_status, by_status if period.life is self.life else CellPeriods(period.life, last)
        return self._within[period]


@dataclass
class Lapses:
    """By status and time: the chance of a lapse, if alive, × the share that is paid."""

    paid: Array
    when: LapseTimes
    undiscounted: Undiscounted = field(default_factory=Undiscounted)

    def times(self, by_year: Array) -> "Lapses":
        """The lapses with what is paid × a factor of shape (times,)."""
        return self.undiscounted.once(by_year.tobytes(), lambda: Lapses(self.paid * by_year, self.when))

    def of_amount(self, survivors: Schedule, multiples: Array | None = None) -> Temporary:
        """What is paid for each 1 of a stated amount, or of its `multiples` by cell and time."""
        paid = self.paid * survivors.expected
        life = self.when.life
        if multiples is not None:
            paid = paid[life] * multiples
            life = np.arange(len(life))
        times = CellPeriods(life, np.maximum(self.when.last, 0))
        return Temporary(Schedule(paid, survivors.discount), times, self.when.can_lapse)

    def rebased(self, survivors: Schedule, held: Schedule) -> "Lapses":
        """For reserves on a `held` basis, whose values carry that basis's survival and discount, and not our own."""
        if survivors is held:
            return self
        ratio = np.divide(survivors.present, held.present, out=np.zeros(self.paid.shape), where=held.present > 0)
        return Lapses(self.paid * ratio, self.when)

    def yearly(self, values: Array, cells: Array | slice) -> Array:
        """The present value of paying `values`, which are by cell and time."""
        years = np.arange(values.shape[1])
        return values * self.paid[self.when.life[cells], : len(years)] * (years <= self.when.last[cells, None])


@dataclass
class ProspectiveValue:
    """The payments after each time: `total`, less those of `payments` up to then."""

    name: str
    total: Array
    payments: Temporary
    # For each row of the payments's schedule, its status. None if the rows are the statuses.
    status: Array | None = None

    def at(self, cells: Array | slice, years: int) -> Array:
        """The value now of the payments after each time, of shape (cells, years).

        Both ends come from the same running totals, so that it is exactly nil once no payment is left.
        """
        payments = self.payments
        cumulative = payments.schedule.cumulative
        scale = np.broadcast_to(payments.scale, len(self.total))[cells, None]
        still_to_come = (
            payments.period.at_end(cumulative)[cells, None] - cumulative[payments.period.life[cells], :years]
        )
        other_payments = self.total[cells, None] - payments.value[cells, None]
        prospective = still_to_come * scale + other_payments
        return prospective * (np.arange(years) <= payments.period.last[cells, None])


@dataclass
class SurrenderValue:
    """The value of the payments that were still to come, such as those of a bonus, paid on a lapse."""

    lapses: Lapses
    prospective: ProspectiveValue
    discount: Array
    scale: Array | float = 1.0

    def _but_for_interest(self) -> tuple[Array, CellPeriods, Array]:
        """`paid` for each row of the schedule; and by cell, its times in that, and Σ paid(k)."""
        paid = self.lapses.paid
        status = self.prospective.status
        by_status, times = self.lapses.when.within(self.prospective.payments.period)
        return paid if status is None else paid.take(status, axis=0), times, by_status.to_end(paid)

    @cached
    def value(self) -> Array:
        """Σ paid(k) × (total − to date(k)), as the difference of two sums."""
        paid, times, all_paid = self.lapses.undiscounted.once(self.prospective.name, self._but_for_interest)
        payments = self.prospective.payments
        to_date = times.to_end(paid, payments.schedule.cumulative)
        return (self.prospective.total * all_paid - payments.scale * to_date) * self.lapses.when.can_lapse * self.scale

    def yearly(self, discounted: bool) -> Array:
        present = self.lapses.yearly(self.prospective.at(slice(None), len(self.discount)), slice(None))
        return present * np.reshape(self.scale, (-1, 1)) / (1 if discounted else self.discount)

    def total(self, amounts: Array, discounted: bool = False) -> Array:
        paid, period, _ = self.lapses.undiscounted.once(self.prospective.name, self._but_for_interest)
        payments = self.prospective.payments
        amounts = amounts * self.scale * self.lapses.when.can_lapse
        at_outset = period.running(amounts * self.prospective.total, paid.shape)
        to_date = period.running(amounts * payments.scale, paid.shape) * payments.schedule.cumulative
        return np.einsum("ij,ij->j", paid, at_outset - to_date) / (1 if discounted else self.discount)

    def times(self, by_year: Array, by_cell: Array) -> "SurrenderValue":
        """The payments × a factor for each time, and one for each cell."""
        return replace(self, lapses=self.lapses.times(by_year), scale=self.scale * by_cell)


@dataclass
class NetPremiumSurrenderValue:
    """The reserve of the sum assured, if it is positive, paid on a lapse."""

    cover: SurrenderValue
    premiums: SurrenderValue
    net_premium: Array
    kept: Undiscounted

    def _reserves(self, cells: Array | slice, years: int) -> Array:
        premiums = self.net_premium[cells, None] * self.premiums.prospective.at(cells, years)
        return self.cover.prospective.at(cells, years) - premiums

    @property
    def _may_be_negative(self) -> Array:
        return self.kept.once("cells", self._doubtful_cells)

    def _doubtful_cells(self) -> Array:
        """The cells whose reserves must be looked at year by year.

        A reserve's present value rises while the premium exceeds the year's cost of cover, and then falls, to no
        less than nil when premiums end. So one that is not negative now never will be, unless that cost falls back
        below the premium after passing it.
        """
        cover = self.cover.prospective
        premiums = self.premiums.prospective
        premium = self.net_premium
        can_lapse = self.cover.lapses.when.last >= 0
        if cover.status is not None:  # the cover varies
            return np.flatnonzero(can_lapse)
        negative_now = cover.total < premium * premiums.total * (1 - 1e-12)
        deaths = cover.payments.schedule.present
        paying = premiums.payments.schedule.present
        deaths = deaths if premiums.status is None else deaths.take(premiums.status, axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):  # fmin gives the cap where no one is left to pay
            cost = np.fmin(deaths[:, 1:] / paying[:, 1:], premium.max())
        falls_from = (cost[:, :-1] * (cost[:, 1:] < cost[:, :-1])).max(axis=1, initial=0)
        return np.flatnonzero((negative_now | (premium < falls_from[premiums.payments.period.life])) & can_lapse)

    @cached
    def _negative_parts(self) -> Array:
        """By time, for the cells that may have any: the present value of paying a negative reserve."""
        lapses = self.cover.lapses
        cells = self._may_be_negative
        paying = lapses.when.within(self.premiums.prospective.payments.period)[0]
        years = int(paying.last[cells].max(initial=0)) + 1
        return lapses.yearly(self.kept.once("negative", lambda: np.minimum(self._reserves(cells, years), 0)), cells)

    @cached
    def value(self) -> Array:
        values = self.cover.value - self.net_premium * self.premiums.value
        if len(self._may_be_negative):
            values[self._may_be_negative] -= self._negative_parts.sum(axis=1)
        return values

    def total(self, amounts: Array, discounted: bool = False) -> Array:
        present = self.cover.total(amounts, True) - self.premiums.total(amounts * self.net_premium, True)
        present[: self._negative_parts.shape[1]] -= amounts[self._may_be_negative] @ self._negative_parts
        return present if discounted else present / self.cover.discount

    def yearly(self, discounted: bool) -> Array:
        discount = self.cover.discount
        present = self.cover.lapses.yearly(np.maximum(self._reserves(slice(None), len(discount)), 0), slice(None))
        return present if discounted else present / discount
