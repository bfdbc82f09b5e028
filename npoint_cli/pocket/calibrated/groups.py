"""A pocket with few points for each group. With too few to be exact on each, it is exact on the book alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, members_of, positions, sum_by
from npoint_cli.common.errors import Location, counted, note, some, warn
from npoint_cli.common.options import Command, Option
from npoint_cli.common.progress import report_progress
from npoint_cli.pocket.calibrated.source import Pocket, Source, Total
from npoint_cli.points.features import Features
from npoint_cli.points.pairs import few_points

_GROUPS_NAMED = 5
_FEWEST_CANDIDATES = 20
# So many groups with no point are named. Past that, the pocket is plainly too small.
_EMPTY_GROUPS_NAMED = 200


def are_crowded(groups: int, points: int) -> bool:
    """Whether the groups are many and have few points each."""
    return groups >= tuning.MANY_GROUPS and points < tuning.FEW_POINTS_PER_GROUP * groups


def importance_of_groups(groups: int, points: int) -> float:
    """The weight of the groups' own features beside the whole book's."""
    return tuning.GROUPS_IMPORTANCE if are_crowded(groups, points) else 1.0


def _totals(source: Source) -> Sequence[Total]:
    return [total for total in (source.count, *source.required, *source.optional) if total.size.any()]


def _by_group(source: Source) -> tuple[Array, Array]:
    """Group × total: what is wanted, and the size that its error is judged against."""
    groups = source.groups
    totals = _totals(source)
    wanted = np.column_stack([sum_by(groups.of_stratum, total.wanted, len(groups.labels)) for total in totals])
    size = np.column_stack([sum_by(groups.of_stratum, total.size, len(groups.labels)) for total in totals])
    return wanted, np.maximum(size, tuning.LEAST_GROUP * size.mean(axis=0))


def across_groups(source: Source) -> Source:
    """Each total is matched over all the groups together."""
    groups = source.groups

    def joined(total: Total) -> Total:
        return replace(total, union=groups.across if total.union is None else np.zeros_like(total.union))

    required, optional = (list(map(joined, totals)) for totals in (source.required, source.optional))
    return replace(
        source, groups=replace(groups, by=()), count=joined(source.count), required=required, optional=optional
    )


def _allocation(least: Array, most: Array, size: Array, points: int) -> Array:
    """Each group has its `least` if there is room. The rest go in turn to those with fewest, the largest first."""
    given = least.copy() if least.sum() <= points else np.zeros_like(least)
    while (spare := points - given.sum()) and len(short := np.flatnonzero(given < most)):
        fewest = short[given[short] == given[short].min()]
        given[fewest[np.argsort(-size[fewest], kind="stable")[:spare]]] += 1
    return given


class GroupChoice:
    """Each group's points, chosen on its own features alone. `exact` gives the points that its exact totals need."""

    def __init__(self, source: Source, points: int, exact: Array | None) -> None:
        groups = source.groups
        self._wanted, self._size = _by_group(source)
        self._source = source
        self._group = groups.of_stratum[source.candidates.stratum]
        most = int(np.clip(tuning.GROUP_CANDIDATES // len(groups.labels), _FEWEST_CANDIDATES, tuning.MOST_PER_GROUP))
        members = [rows[:most] for rows in members_of(self._group, len(groups.labels))]
        held = np.array([len(rows) for rows in members])
        given = _allocation(np.minimum(held, 1) if exact is None else exact, held, self._size[:, 0], points)
        members = [rows for rows, count in zip(members, given, strict=True) if count]
        chosen: list[Array] = []
        for rows, features in zip(members, source.group_features(members, points), strict=True):
            report_progress("Choosing each group's points", len(chosen) / len(members))
            values, wanted = self._close_totals(rows)
            features.add(values, wanted[self._group[rows[0]]])
            if exact is not None:
                features.add(*self._exact_totals(rows))
            chosen.append(rows[few_points(features, given[self._group[rows[0]]])])
        self.rows = np.concatenate(chosen)

    def _close_totals(self, rows: Array) -> tuple[Array, Array]:
        """By candidate and total, and by group and total."""
        totals = _totals(self._source)
        importance = [tuning.GROUP_RESULT_IMPORTANCE if t.is_result else tuning.GROUP_AMOUNT_IMPORTANCE for t in totals]
        # A net result is judged against itself, and not against the figures that make it up.
        size = np.maximum(np.abs(self._wanted), tuning.LEAST_RESULT * self._size)
        scale = np.array(importance) / size / np.sqrt(len(totals))
        return np.column_stack([total.values[rows] for total in totals]) * scale[
            self._group[rows]
        ], self._wanted * scale

    def _exact_totals(self, rows: Array) -> tuple[Array, Array]:
        source = self._source
        stratum = self._source.candidates.stratum[rows]
        group_strata = np.flatnonzero(source.groups.of_stratum == self._group[rows[0]])
        values = []
        wanted = []
        for total in (source.count, *source.required):
            for strata in group_strata[:, None] if total.union is None else [group_strata]:
                scale = tuning.GROUP_EXACT_IMPORTANCE / (total.size[strata].sum() or 1)
                values.append(total.values[rows] * np.isin(stratum, strata) * scale)
                wanted.append(total.wanted[strata].sum() * scale)
        return np.column_stack(values), np.array(wanted)

    def features(self, rows: Array, points: int) -> Features:
        """The source's features of some candidates, with each group's totals added."""
        features = self._source.features(rows, points)
        group = self._group[rows]
        values, wanted = self._close_totals(rows)
        scale = tuning.GROUPS_IMPORTANCE / len(self._size)
        features.add_within(group, scale * values, scale * wanted)
        return features

    @cached_property
    def order(self) -> Array:
        """The chosen candidates, and then the others: each group's first, then each one's second, and so on."""
        place = np.empty(len(self._group), np.intp)
        for rows in members_of(self._group, len(self._size)):
            place[rows] = np.arange(len(rows))
        place[self.rows] = -1
        return np.argsort(place, kind="stable")


def tell_of_groups(source: Source, pocket: Pocket, needed: int) -> None:
    """`needed` points would have been exact on every group."""
    groups = source.groups
    totals = _totals(source)
    wanted, size = _by_group(source)
    chosen = ~np.isin(pocket.lines, source.kept.lines)
    rows = positions(source.candidates.lines, pocket.lines[chosen])
    group = groups.of_stratum[source.candidates.stratum[rows]]
    names = [" ".join(label) for label in groups.labels]
    pocket_totals = np.column_stack(
        [sum_by(group, total.values[rows] * pocket.weights[chosen], len(names)) for total in totals]
    )
    errors = np.abs(pocket_totals - wanted) / size
    worst = [
        f"{names[number] or 'blank'} ({totals[errors[number].argmax()].name} out by {100 * errors[number].max():.2g}%)"
        for number in np.argsort(-errors.max(axis=1), kind="stable")[:_GROUPS_NAMED]
    ]
    note(
        f"To be exact on each of the {len(names):,} groups of {', '.join(groups.by)} takes {needed:,} points. This "
        f"pocket is exact on the whole book, and only close on each group. The worst are {', '.join(worst)}. "
        f"{Command('check', Option('by'))} gives every group's error."
    )
    empty = np.setdiff1d(np.flatnonzero(wanted.any(axis=1)), np.r_[group, groups.with_kept])
    if len(empty):
        listed = some((names[number] or "blank" for number in empty), _EMPTY_GROUPS_NAMED)
        warn(
            f"the pocket has no point in {counted(len(empty), 'group')} of {', '.join(groups.by)}, so it gives them "
            f"nothing: {listed}. Raise {Option('points')}, or merge small groups.",
            Location(source.file),
        )
