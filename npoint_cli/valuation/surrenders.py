"""What is paid on a lapse: a share of the net premium reserve at that time.

A reserve at time k, times the chance of living to k and discounted to now, is the value now of the payments
after k. So nothing is divided by a chance of survival, which may be 0.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from npoint_cli.arrays import Array
from npoint_cli.valuation.flows import Span


@dataclass
class Lapses:
    """By status and time: the chance of a lapse, if alive, × the share of the reserve that is paid."""

    paid: Array
    # By cell: its status, and the last time at which it can lapse, or -1.
    life: Array
    last: Array
    discount: Array

    def until(self, table: Array, rows: Array, last: Array) -> Array:
        """Σ table[row, k] over k ≤ last."""
        return np.cumsum(table, axis=1).take(rows * table.shape[1] + np.maximum(last, 0)) * (last >= 0)

    def yearly(self, values: Array, cells: Array | slice) -> Array:
        """The present value of paying `values`, which are by cell and time."""
        years = np.arange(values.shape[1])
        return values * self.paid[self.life[cells], : len(years)] * (years <= self.last[cells, None])


@dataclass
class Later:
    """The payments after each time: `total`, less those of `span` up to then."""

    total: Array
    span: Span
    # For each row of the span's schedule, its status. None if the rows are the statuses.
    status: Array | None = None

    def at(self, cells: Array | slice, years: int) -> Array:
        span = self.span
        scale = np.broadcast_to(span.scale, len(self.total))[cells, None]
        later = self.total[cells, None] - span.schedule.cumulative[span.life[cells], :years] * scale
        return later * (np.arange(years) <= span.last[cells, None])

    def on_lapse(self, lapses: Lapses) -> Array:
        """Σ paid(k) × (total − to date(k)), as the difference of two running totals."""
        span, last = self.span, np.minimum(lapses.last, self.span.last)
        paid = lapses.paid if self.status is None else lapses.paid[self.status]
        to_date = lapses.until(paid * span.schedule.cumulative, span.life, last)
        return self.total * lapses.until(lapses.paid, lapses.life, last) - span.scale * to_date


@dataclass
class CoverOnLapse:
    """The value of a level sum, such as a bonus, paid on a lapse."""

    lapses: Lapses
    cover: Later
    scale: Array | float = 1.0

    def value(self) -> Array:
        return self.cover.on_lapse(self.lapses) * self.scale

    def yearly(self, discounted: bool) -> Array:
        lapses = self.lapses
        present = lapses.yearly(self.cover.at(slice(None), len(lapses.discount)), slice(None))
        return present * np.reshape(self.scale, (-1, 1)) / (1 if discounted else lapses.discount)

    def times(self, by_year: Array, by_cell: Array) -> "CoverOnLapse":
        return replace(self, lapses=replace(self.lapses, paid=self.lapses.paid * by_year), scale=self.scale * by_cell)


@dataclass
class ReserveOnLapse:
    """The reserve of the sum assured, if it is positive, paid on a lapse."""

    lapses: Lapses
    cover: Later
    premiums: Later
    net_premium: Array

    def _reserves(self, cells: Array | slice, years: int) -> Array:
        return self.cover.at(cells, years) - self.net_premium[cells, None] * self.premiums.at(cells, years)

    @cached_property
    def _may_be_negative(self) -> Array:
        """The cells whose reserves must be looked at year by year.

        A reserve's present value rises while the premium exceeds the year's cost of cover, and then falls, to no
        less than nil when premiums end. So one that is not negative now never will be, unless that cost falls back
        below the premium after passing it.
        """
        cover, premiums, premium = self.cover, self.premiums, self.net_premium
        negative_now = cover.total < premium * premiums.total * (1 - 1e-12)
        if cover.status is not None:  # the cover varies
            return np.flatnonzero(self.lapses.last >= 0)
        deaths, paying = cover.span.schedule.present, premiums.span.schedule.present
        deaths = deaths if premiums.status is None else deaths[premiums.status]
        highest = premium.max()
        cost = np.minimum(
            np.divide(deaths, paying, out=np.full(paying.shape, highest), where=paying > 0)[:, 1:], highest
        )
        peak = np.maximum.accumulate(cost, axis=1)
        falls_from = (peak * (cost < peak)).max(axis=1)
        return np.flatnonzero((negative_now | (premium < falls_from[premiums.span.life])) & (self.lapses.last >= 0))

    def value(self) -> Array:
        lapses, cells = self.lapses, self._may_be_negative
        values = self.cover.on_lapse(lapses) - self.net_premium * self.premiums.on_lapse(lapses)
        if len(cells):
            years = int(np.minimum(lapses.last, self.premiums.span.last)[cells].max()) + 1
            values[cells] -= lapses.yearly(np.minimum(self._reserves(cells, years), 0), cells).sum(axis=1)
        return values

    def yearly(self, discounted: bool) -> Array:
        lapses = self.lapses
        present = lapses.yearly(np.maximum(self._reserves(slice(None), len(lapses.discount)), 0), slice(None))
        return present if discounted else present / lapses.discount
