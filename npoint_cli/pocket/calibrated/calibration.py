"""From a source to a pocket of any size, or to the reason why there is none."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from npoint_cli import limits, tuning
from npoint_cli.arrays import Array
from npoint_cli.errors import DataError, notes
from npoint_cli.pocket.calibrated.source import Pocket, Source, Total
from npoint_cli.points.calibration import EXACT, NoExactWeights, Pool, TooFewPoints, calibrate

# Keeps a whole number of points from being rounded up to the next.
_ROUNDING = 1e-9


class _Condition(NamedTuple):
    """Σ weight × values = wanted."""

    values: Array
    wanted: float
    size: float


class Calibration:
    def __init__(self, source: Source, cap: float = np.inf) -> None:
        self.source, self.cap = source, cap

    def choose(self, points: int) -> Pocket:
        candidates, kept = self.source.candidates, self.source.kept
        own, room = candidates.own_weights, points - len(kept)
        if not len(candidates.lines) + len(kept):
            raise DataError(f"{self.source.file}: every row has a count or weight of 0, so there is nothing to match.")
        if own is not None and len(own) <= room and (own <= self.cap).all():
            rows, weights = np.arange(len(own)), own
        elif points < self.fewest:
            raise self._too_few(points, self.fewest)
        else:
            rows, weights = self._solve(points, room)
        lines, weights = np.r_[kept.lines, candidates.lines[rows]], np.r_[kept.weights, weights]
        order = np.argsort(lines)
        return Pocket(lines[order], weights[order])

    @cached_property
    def fewest(self) -> int:
        """A stratum needs a point for each independent total, and enough points to hold its count under the cap."""
        source = self.source
        stratum = source.candidates.stratum
        totals = np.array([total.values for total in (source.count, *source.required) if total.union is None])
        capacity = self.cap * source.largest_count if source.largest_count else np.inf
        needed = len(source.kept)
        for number in np.unique(stratum):
            block = totals[:, stratum == number]
            largest = np.abs(block).max(axis=1, keepdims=True)
            independent = np.linalg.matrix_rank(block / np.where(largest, largest, 1), rtol=EXACT)
            under_cap = np.ceil(source.count.wanted[number] / capacity - _ROUNDING)
            needed += int(max(independent, under_cap))
        return needed

    def _conditions(self, total: Total) -> Iterator[_Condition]:
        union = np.arange(len(total.wanted)) if total.union is None else total.union
        member = union[self.source.candidates.stratum]
        for number in range(union.max() + 1):
            values, strata = np.where(member == number, total.values, 0.0), union == number
            yield _Condition(values, total.wanted[strata].sum(), max(total.size[strata].sum(), np.abs(values).sum()))

    def _exact(self, points: int) -> list[_Condition]:
        """The count and each required total; then each optional one that leaves room for the aspects."""
        source = self.source

        def live(total: Total) -> list[_Condition]:
            return [
                each for each in self._conditions(total) if each.values.any() or abs(each.wanted) > EXACT * each.size
            ]

        conditions = [each for total in (source.count, *source.required) for each in live(total)]
        for total in source.optional:
            wanted = live(total)
            more = [each for each in wanted if each.values.any()]
            if len(more) < len(wanted):
                notes.warning(
                    f"{source.file}: in some product or group, so few policies have any {total.name} that the pocket "
                    "has none, and leaves that amount out. Name those policies with --keep."
                )
            if len(conditions) + len(more) <= tuning.EXACT_SHARE_OF_POINTS * points:
                conditions += more
        return conditions

    def _solve(self, points: int, room: int) -> tuple[Array, Array]:
        source = self.source
        values, wanted, sizes = zip(*self._exact(room), strict=True)
        searched = min(tuning.SEARCHED, source.searched_per_point * room)
        searched = max(searched, tuning.FEWEST_SEARCHED, tuning.FEWEST_SEARCHED_PER_POINT * room)
        pool = Pool(
            exact=np.column_stack(values),
            totals=np.array(wanted),
            sizes=np.array(sizes),
            aspects=lambda rows: source.aspects(rows, room),
            searched=min(searched, tuning.MOST_SEARCHED),
            cap=self.cap,
        )
        try:
            return calibrate(pool, room)
        except TooFewPoints as error:
            raise self._too_few(points, error.needed + len(source.kept)) from None
        except NoExactWeights:
            remedy = "Raise --max-weight or --points." if np.isfinite(self.cap) else "Raise --points, or fit less."
            raise DataError(
                f"{source.file}: found no {points} rows that can match {self._demands()}. {remedy}"
            ) from None

    def _demands(self) -> str:
        kept = f", besides {len(self.source.kept)} kept policies," if len(self.source.kept) else ""
        cap = f" with no weight over {self.cap:g}" if np.isfinite(self.cap) else ""
        return self.source.matched + kept + cap

    def _too_few(self, points: int, needed: int) -> DataError:
        remedy = f"Use --points {needed} or more (several times that for accuracy), or match fewer groups."
        if needed > limits.POINTS:
            remedy = f"That is past the limit of {limits.POINTS:,}: match fewer groups, or split the file."
        return DataError(
            f"{self.source.file}: {points} points are too few. "
            f"Matching {self._demands()} needs at least {needed} points. {remedy}"
        )
