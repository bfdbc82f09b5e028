"""An in-force file, reduced as it is read to all that a calibrated pocket needs: its cells, and candidates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from npoint_cli.basis.model import Basis, rules_of
from npoint_cli.common.arrays import factorise, positions
from npoint_cli.files.batch import Coded
from npoint_cli.inforce.book import Book
from npoint_cli.inforce.keep import Keep
from npoint_cli.inforce.labels import Label
from npoint_cli.inforce.policies import Policies
from npoint_cli.inforce.previous import PreviousPocket
from npoint_cli.inforce.rows import Rows
from npoint_cli.pocket.calibrated.apart import candidates_wanted
from npoint_cli.pocket.calibrated.source import Pocket
from npoint_cli.pocket.maturities import OFF_ANNIVERSARY, off_anniversary
from npoint_cli.pocket.reservoir import Reservoir
from npoint_cli.products import PRODUCTS
from npoint_cli.valuation.results import RequestedOutputs, ValuationResults
from npoint_cli.valuation.valuer import ValuedBatch, Valuer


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


class _Part(NamedTuple):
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
    ) -> None:
        self._keep = keep
        self._rules = rules_of(bases)
        self._valuer = Valuer(bases, RequestedOutputs(cells=True))
        self._wanted = candidates_wanted(points)
        self._reservoir = Reservoir(seed, self._wanted)
        self._previous = previous
        self._survivors: list[Pocket] = []
        self._kept: list[Policies] = []
        self._weight = self._largest_count = 0.0

    def part(self, rows: Rows) -> _Part:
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
        return _Part(
            batch=batch,
            screened=self._reservoir.screened(others, labels, None if earlier is None else earlier[free] > 0),
            previous=None if earlier is None else Pocket(policies["line"][earlier > 0], earlier[earlier > 0]),
            kept=policies.take(np.flatnonzero(kept)),
            weight=others["weight"].sum(),
            largest_count=others["count"].max(initial=0),
        )

    def add(self, part: _Part) -> None:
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
