"""An in-force file, reduced as it is read to all that a calibrated pocket needs: its cells, and candidates."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from npoint_cli.basis.model import Basis, rules_of
from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, factorise, positions
from npoint_cli.files.batch import Coded
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.named_policies import Keep, PreviousPocket
from npoint_cli.inforce.policies import DEFAULTS, FOR_FORMULAS, Policies, default_of
from npoint_cli.inforce.rows import Label, Rows
from npoint_cli.pocket.calibrated.draw import Draw, made_certain
from npoint_cli.pocket.calibrated.groups import candidates_wanted
from npoint_cli.pocket.calibrated.source import Pocket
from npoint_cli.pocket.maturities import OFF_ANNIVERSARY, off_anniversary
from npoint_cli.products import PRODUCTS
from npoint_cli.valuation.results import RequestedOutputs, ValuationResults
from npoint_cli.valuation.valuer import ValuedBatch, Valuer

# ---- The candidates of an in-force file, drawn as it streams past: a reservoir sample
# A policy's random number is a hash of its own figures, so neither row order nor file format changes the draw.


_FIGURES = sorted(set(DEFAULTS) - {"group", "line", "formula", "years_to_start", "calendar_shift"})
# 2⁶⁴ ÷ the golden ratio: the multiplier of Knuth's Fibonacci hashing.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
# Newcomers are sorted in once they are this many times the reservoir, as sorting is the slow step.
_BACKLOG = 3


def _hashed(bits: Array) -> Array:
    """Evenly spread 64-bit numbers from any others."""
    for _ in range(2):
        bits = bits * _MULTIPLIER
        bits ^= bits >> np.uint64(32)
    return bits


def _random_numbers(policies: Policies, seed: int) -> Array:
    """In (0, 1), and equal only for identical policies. A column left out counts as its default."""
    total = np.full(len(policies), seed, np.uint64)
    for name in (*_FIGURES, *(name for name in policies.columns if name.startswith(FOR_FORMULAS))):
        if name in policies:
            bits = np.add(policies[name], 0.0, dtype=float).view(np.uint64)
            mixed = _hashed((bits ^ (bits >> np.uint64(32))) + np.uint64(zlib.crc32(name.encode())))
            total += mixed * (policies[name] != default_of(name))
    return ((_hashed(total) >> np.uint64(12)) + 0.5) / 2.0**52


def draw_of(policies: Policies) -> Draw:
    """The stratified draw among these policies, which must have their random numbers."""
    amount = policies.main_amount
    size = policies.multiplier * (amount + np.abs(policies["bonus"]))
    return Draw(policies["group"], policies["random"], size, amount)


class Reservoir:
    """Holds the policies that rank best so far. Identical ones become one row, with their `merged_weight`."""

    def __init__(self, seed: int, wanted: int = tuning.SAMPLE) -> None:
        self._seed = seed
        self._size = tuning.RESERVOIR * wanted // tuning.SAMPLE
        self._parts: list[Policies] = []
        self._labels: dict[int, Label] = {}
        # For each stratum that is full: the two keys, the amount and minus the amount that a newcomer must reach.
        self._thresholds: dict[Label, Array] = {}

    def _quota(self, strata: int) -> int:
        return int(np.clip(self._size // strata, *tuning.RESERVOIR_PER_STRATUM))

    def screened(self, policies: Policies, labels: Sequence[Label], is_certain: Array | None = None) -> Policies:
        """Those of a batch that may yet be drawn. Thresholds only tighten, so any thread may ask at any time."""
        random = _random_numbers(policies, self._seed)
        random = random if is_certain is None else made_certain(random, is_certain)
        policies = policies.but(random=random, merged_weight=policies["weight"])
        draw = draw_of(policies)
        keys = (*draw.keys(), draw.amount, -draw.amount)
        thresholds = np.array([self._thresholds.get(label, np.full(len(keys), np.inf)) for label in labels]).T
        passed = np.zeros(len(policies), bool)
        for key, threshold in zip(keys, thresholds, strict=True):
            passed |= key <= threshold.take(draw.stratum)
        policies = policies.take(np.flatnonzero(passed))
        # The first batches come before any threshold.
        if len(policies) > _BACKLOG * tuning.RESERVOIR:
            return policies.take(np.flatnonzero(draw_of(policies).may_rank(self._quota(len(labels)))))
        return policies

    def add(self, policies: Policies, labels: Sequence[Label], numbers: Array) -> None:
        """`numbers` are the whole book's numbers for the batch's strata."""
        self._labels.update(zip(numbers.tolist(), labels, strict=True))
        self._parts.append(policies.but(group=numbers[policies["group"]]))
        if sum(map(len, self._parts[1:])) > _BACKLOG * tuning.RESERVOIR:
            self.drawn()

    def drawn(self) -> Policies:
        """The policies that rank best so far, with identical ones merged."""
        policies = Policies.join(self._parts)
        quota = self._quota(len(self._labels))
        if len(policies):
            first, distinct = factorise([policies["group"], policies["random"]])
            policies = policies.take(first).but(merged_weight=np.bincount(distinct, policies["merged_weight"]))
            policies = policies.take(np.flatnonzero(draw_of(policies).ranks() <= quota))
            self._tighten(draw_of(policies), quota)
        self._parts = [policies]
        return policies

    def _tighten(self, draw: Draw, quota: int) -> None:
        keys = draw.keys()
        for stratum, start, count in zip(*np.unique(draw.stratum, return_index=True, return_counts=True), strict=True):
            rows = slice(start, start + count)
            places = quota + int(draw.is_certain[rows].sum())
            if count >= places:
                last_drawn = [np.partition(key[rows], places - 1)[places - 1] for key in keys]
                extremes = [draw.amount[rows].min(), -draw.amount[rows].max()]
                self._thresholds[self._labels[stratum]] = np.array(last_drawn + extremes)


# ---- An in-force file, reduced as it is read to all that a calibrated pocket needs: its cells, and candidates


@dataclass
class Survey:
    """Its groups are strata: the groups of --by, split by smoker, by the rules of its bases, and last by product."""

    # The whole book, on the bases that it was read for.
    results: ValuationResults
    drawn: Policies
    kept: Policies
    # Whether `drawn` is every distinct policy.
    complete: bool
    largest_count: float
    # How many of `drawn` are wanted as candidates; and the survivors of any earlier pocket, with their weights then.
    wanted: int
    previous: Pocket | None

    @property
    def book(self) -> Book:
        return self.results.book

    @property
    def usual_premium(self) -> float:
        """The median, which sets the made-up bases' expenses in the book's currency. It is 0 if there are none."""
        premiums = np.r_[self.drawn["premium"], self.kept["premium"]]
        return float(np.median(premiums[premiums > 0])) if (premiums > 0).any() else 0.0

    def policies_of(self, pocket: Pocket) -> Policies:
        """The pocket's policies, with its weights."""
        held = Policies.join([self.drawn.without("random", "merged_weight"), self.kept])
        return held.take(positions(held["line"], pocket.lines)).but(weight=pocket.weights)

    def value_pocket(self, pocket: Pocket, groups: Sequence[Label], valuer: Valuer) -> ValuationResults:
        """The pocket's results, in `groups`: those of --by, or the first few columns of it."""
        number = {label: position for position, label in enumerate(groups)}
        group = np.array([number[label[: len(groups[0])]] for label in self.book.labels])
        policies = self.policies_of(pocket)
        return valuer.value(policies.but(group=group[policies["group"]]), groups)


class _BatchSurvey(NamedTuple):
    batch: ValuedBatch
    screened: Policies
    kept: Policies
    previous: Pocket | None
    # Of the rows that may be drawn.
    weight: float
    largest_count: float


class SurveyReducer:
    """The book is valued on `bases` as it is read. With `keep` or `previous`, the rows must come with their IDs."""

    def __init__(
        self,
        bases: Sequence[Basis] = (),
        keep: Keep | None = None,
        seed: int = 0,
        points: int = 0,
        previous: PreviousPocket | None = None,
        is_fitted: bool = False,
    ) -> None:
        self._keep = keep
        self._rules = rules_of(bases)
        has_formulas = any(basis.formulas for basis in bases) and is_fitted
        self._valuer = Valuer(
            bases, RequestedOutputs(flow_months=12 if has_formulas else None, flows_unstressed=True, cells=True)
        )
        self._wanted = candidates_wanted(points)
        self._reservoir = Reservoir(seed, self._wanted)
        self._previous = previous
        self._survivors: list[Pocket] = []
        self._kept: list[Policies] = []
        self._weight = self._largest_count = 0.0

    def part(self, rows: Rows) -> _BatchSurvey:
        group = rows.policies["group"]
        product = rows.policies["product"]
        apart = list(rows.kept_apart.values())
        marks = [(mark, rule) for rule in self._rules for mark in rule.marks if mark in rows.policies]
        apart += [Coded(rows.policies[mark].astype(np.int8), ["", str(rule)]) for mark, rule in marks]
        first, stratum = factorise([group, *(codes for codes, _ in apart), product])
        labels = [
            (*rows.labels[group[row]], *(words[codes[row]] for codes, words in apart), PRODUCTS[product[row]])
            for row in first
        ]
        policies = rows.policies.but(group=stratum)
        kept = self._keep.among(rows.ids) if self._keep else np.zeros(len(policies), bool)
        free = (policies.multiplier > 0) & ~kept
        others = policies if free.all() else policies.take(free)
        batch = self._valuer.value_batch(policies, labels)
        batch.book.totals[OFF_ANNIVERSARY] = off_anniversary(policies, policies["group"], len(labels))
        earlier = self._previous.weights_of(rows.ids) if self._previous else None
        return _BatchSurvey(
            batch=batch,
            screened=self._reservoir.screened(others, labels, None if earlier is None else earlier[free] > 0),
            previous=None if earlier is None else Pocket(policies["line"][earlier > 0], earlier[earlier > 0]),
            kept=policies.take(np.flatnonzero(kept)),
            weight=others["weight"].sum(),
            largest_count=others["count"].max(initial=0),
        )

    def add(self, part: _BatchSurvey) -> None:
        numbers = self._valuer.add(part.batch)
        self._reservoir.add(part.screened, part.batch.book.labels, numbers)
        self._kept.append(part.kept.but(group=numbers[part.kept["group"]]))
        self._survivors += [] if part.previous is None else [part.previous]
        self._weight += part.weight
        self._largest_count = max(self._largest_count, part.largest_count)

    def survey(self) -> Survey:
        """What was gathered from the whole book."""
        places = self._valuer.builder.groups.sorted()[1]
        drawn = self._reservoir.drawn()
        kept = Policies.join(self._kept)
        return Survey(
            results=self._valuer.finish(),
            drawn=drawn.but(group=places[drawn["group"]]),
            kept=kept.but(group=places[kept["group"]]),
            complete=math.isclose(drawn["merged_weight"].sum(), self._weight, rel_tol=1e-13),
            largest_count=self._largest_count,
            wanted=self._wanted,
            previous=Pocket.join(self._survivors) if self._previous else None,
        )
