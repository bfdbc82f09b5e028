"""Adverse lapse stresses, made up from the cash flows of another model's base run.

To first order, raising the rates of lapse in the first h years by a share ε changes a policy's reserve by ε × Δ, where

    Δ = Σ vᵗ × (the surrender values paid in year t, if t ≤ h) − Σ vᵗ × (the net outgo in year t) × Σ wₛ,

and wₛ is the base run's rate of lapse in each earlier year s ≤ h. With h = 1 it is in proportion to the cost of a mass
lapse. The flows do not show the rates w, so many sets of them are tried.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.common.parallel import in_parallel
from npoint_cli.outside.results import MOST_YEARS, Flows, Results
from npoint_cli.outside.runs import is_balance
from npoint_cli.pocket.features.attributes import DescribedBook, of_unit_size
from npoint_cli.pocket.features.kernel import LinearFeatures
from npoint_cli.points.features import SidedFeatures, sides_of

_SURRENDERS = re.compile("surr|lapse|withdr", re.IGNORECASE)
_INCOME = re.compile("prem|fee|charge|income", re.IGNORECASE)
# The flat rates of interest among which the base run's is sought.
_RATES = np.linspace(0, 0.1, 101)


class LapseFeatures(NamedTuple):
    linear: Sequence[LinearFeatures] = ()
    measures: Sequence[Array] = ()
    sided: Sequence[SidedFeatures] = ()


def _net_and_surrenders(columns: Sequence[str], sampled: Array) -> Array:
    """The multiple of each column in the net outgo, and in the surrender values. `sampled` is policy × column × year.

    The net flow is the largest that goes both ways. If none does, it is the sum of all, with income known by its name.
    """
    totals = sampled.sum(axis=(0, 2))
    sizes = np.abs(sampled).sum(axis=(0, 2))
    is_paid = np.array([not is_balance(name) for name in columns])
    goes_both_ways = is_paid & (np.abs(totals) < (1 - tuning.LEAST_CANCELLING) * sizes)
    signs = np.sign(totals) * (is_paid & ~goes_both_ways)
    surrenders = signs * [bool(_SURRENDERS.search(name)) for name in columns]
    if not goes_both_ways.any():
        return np.array([signs * [-1 if _INCOME.search(name) else 1 for name in columns], surrenders])
    net = np.eye(len(columns))[np.argmax(sizes * goes_both_ways)]
    # Policies that have surrender values are, on the whole, liabilities.
    by_policy = sampled.sum(axis=2)
    is_outgo = (by_policy @ net) @ (by_policy @ surrenders) >= 0
    return np.array([net if is_outgo else -net, surrenders])


def _implied_interest(net: Array, times: Array, results: Array) -> float:
    """The flat rate at which the net flows come nearest to one of the results, if they come near to any."""
    present = np.abs(net @ (1 + _RATES) ** -times[:, None])
    gaps = [np.abs(present - size[:, None]).sum(axis=0) / size.sum() for size in np.abs(results) if size.any()]
    by_rate = np.min([np.full(len(_RATES), np.inf), *gaps], axis=0)
    return float(_RATES[by_rate.argmin()]) if by_rate.min() < tuning.MOST_RESERVE_GAP else tuning.NOMINAL_INTEREST


@dataclass
class _MadeUpStresses:
    """Half are mass lapses. In each, the rate of lapse is level but for an excess that fades with the duration."""

    flows: Flows
    # As `_net_and_surrenders` gives them.
    multiples: Array
    duration: Array
    interest: float

    def __post_init__(self) -> None:
        count = tuning.MADE_UP_LAPSES
        random = np.random.default_rng(tuning.SEED)
        times = self.flows.middles[:, None]
        discount = (1 + self.interest + random.normal(0, tuning.INTEREST_SPREAD, count)) ** -times
        years = self.flows.years[:, None]
        is_stressed = (years > 0) & ((years == 1) | (np.arange(count) % 2 == 1))
        level = np.geomspace(*tuning.LAPSE_RATES, count)
        self._wearing_off = random.uniform(*tuning.EARLY_LAPSE_YEARS, count).astype(np.float32)
        early = random.uniform(0, tuning.MOST_EARLY_LAPSE, count) * np.exp(-times / self._wearing_off)
        # A year's lapses may take up to half of that same year's flow.
        later = 1 - random.uniform(0, 0.5, count)

        def on_net(rates: Array) -> Array:
            stressed = rates * is_stressed
            return (discount * (np.cumsum(stressed, axis=0) - later * stressed)).astype(np.float32)

        self._on_surrenders = (discount * is_stressed).astype(np.float32)
        self._on_net = on_net(level)
        self._on_early_net = on_net(level * early)

    def net_and_surrenders(self, rows: Array) -> Array:
        """Each is policy × year."""
        return np.einsum("kc,pcy->kpy", self.multiples, self.flows.of(rows))

    def terms(self, rows: Array) -> tuple[Array, Array]:
        """Δ's two terms, by policy and stress: the surrender values that are paid, and the net outgo that is spared."""
        net, surrenders = self.net_and_surrenders(rows).astype(np.float32)
        still_early = np.exp(-self.duration[rows, None] / self._wearing_off)
        return surrenders @ self._on_surrenders, net @ self._on_net + still_early * (net @ self._on_early_net)

    def changes(self, rows: Array) -> Array:
        paid, spared = self.terms(rows)
        return paid - spared


def _totals(book: DescribedBook, of_rows: Callable[[Array], Sequence[Array]], flows: Flows) -> list[Array]:
    """The sums of some figures over the policies that the pocket stands for, a block at a time."""
    blocks = in_parallel(of_rows, flows.blocks(np.flatnonzero(~book.kept)))
    return reduce(lambda totals, block: list(map(np.add, totals, block)), blocks, list(of_rows(np.zeros(0, np.intp))))


def _costs(book: DescribedBook, stresses: _MadeUpStresses, least: float, importance: float) -> LinearFeatures:
    """Each policy's Δ, if it is over `least`. An error is judged against the terms that Δ is the difference of."""
    groups = len(book.policies.labels)

    def of_rows(rows: Array) -> tuple[Array, Array]:
        paid, spared = stresses.terms(rows)
        places = (book.policies.group[rows], np.arange(len(rows)))
        in_group = sparse.csr_array((np.ones(len(rows)), places), (groups, len(rows)))
        return (np.abs(paid) + np.abs(spared)).sum(axis=0), in_group @ np.maximum(paid - spared, least)

    sizes, totals = _totals(book, of_rows, stresses.flows)
    scale = np.divide(importance / np.sqrt(len(sizes)), sizes, out=np.zeros(len(sizes)), where=sizes > 0)
    return LinearFeatures(lambda rows: scale * np.maximum(stresses.changes(rows), least), scale * totals)


def _adverse_features(book: DescribedBook, stresses: _MadeUpStresses, weighted: Array) -> LapseFeatures:
    flows = stresses.flows
    net = stresses.multiples[0]
    results = np.column_stack(of_unit_size(list(weighted)))
    largest = np.abs(net @ flows.totals(0 * book.policies.group, 1, np.ones(len(results)))[0]).max() or 1
    discount = (1 + stresses.interest) ** -flows.middles
    reserve = net @ flows.sums(discount)
    by_time = net @ flows.sums(discount * flows.middles)

    def figures(rows: Array) -> Array:
        # The reserve stands for the surrender value, which a mass lapse pays out at once.
        yearly = np.column_stack([reserve[rows], stresses.net_and_surrenders(rows)[0]]) / largest
        return np.hstack([tuning.SIDED_RESULT_IMPORTANCE * results[rows], tuning.SIDED_FLOW_IMPORTANCE * yearly])

    def sides(rows: Array) -> Array:
        return sides_of(stresses.changes(rows))

    (totals,) = _totals(book, lambda rows: [sides(rows).T @ figures(rows)], flows)
    return LapseFeatures(
        linear=[_costs(book, stresses, 0, tuning.ADVERSE_COST_IMPORTANCE)],
        measures=[tuning.NET_MEASURE_IMPORTANCE * of_unit_size([measure])[0] for measure in (reserve, by_time)],
        sided=[SidedFeatures(sides, figures, totals)],
    )


def lapse_features(book: DescribedBook, runs: Sequence[Results], weighted: Array) -> LapseFeatures:
    """From the first run that has flows. `weighted` is result × policy, with each result times its importance.

    The stresses are adverse only if the flows have a column of surrenders, even a nil one. Following those takes many
    points, which a model that reports no surrenders would spend for less.
    """
    as_given = next((run for run in runs if run.flows), None)
    if not (as_given and (run := as_given.beyond_rounding).flows):
        return LapseFeatures()
    sample = book.sample[:: max(1, len(book.sample) // tuning.DIRECTION_SAMPLE)]
    sampled = run.flows.of(sample)
    multiples = _net_and_surrenders(run.columns, sampled)
    results = [values[sample] for each in runs if not each.flows for values in each.beyond_rounding.values]
    net = np.einsum("c,pcy->py", multiples[0], sampled)
    interest = _implied_interest(net, run.flows.middles, np.array(results))
    # A policy whose duration is not known is taken to be past its first years.
    duration = next(book.durations(), np.full(len(book.policies), np.nan))
    duration = np.clip(np.nan_to_num(duration, nan=MOST_YEARS), 0, MOST_YEARS)
    stresses = _MadeUpStresses(run.flows, multiples, duration.astype(np.float32), interest)
    if any(map(_SURRENDERS.search, as_given.columns)):
        return _adverse_features(book, stresses, weighted)
    return LapseFeatures(linear=[_costs(book, stresses, -np.inf, tuning.LAPSE_COST_IMPORTANCE)])
