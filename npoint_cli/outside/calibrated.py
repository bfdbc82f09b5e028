"""The calibrated pocket for another model's results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from npoint_cli.arrays import Array, sum_by
from npoint_cli.errors import DataError, notes
from npoint_cli.outside.attributes import PolicyFile
from npoint_cli.outside.kernel import Kernel, coordinates
from npoint_cli.outside.results import Results
from npoint_cli.outside.roles import Role, decide_roles
from npoint_cli.parallel import in_parallel
from npoint_cli.pocket.choice import Chooser, Pocket
from npoint_cli.pocket.keep import Keep
from npoint_cli.points.calibration import Pool
from npoint_cli.points.tableau import Aspects
from npoint_cli.progress import report_progress

_SAMPLE, _POOL = 12_000, 30_000
_NOISE = 1e-4
_KIND_NAMES = {
    "number": "Numbers",
    "category": "Categories",
    "amount": "Amounts",
    "count": "Counts",
    "ignored": "Ignored",
}


@dataclass(frozen=True)
class Wishes:
    variables: Sequence[str] = ()
    amounts: Sequence[str] = ()
    # The attribute that --scale will multiply: a row where it is 0 cannot carry a weight.
    scale: int | None = None
    keep: Keep | None = None
    cap: float = np.inf


def _importance(run: Results, rows: Array) -> Array:
    """The weight of an error of 1 in each column: about 1 ÷ its total.

    Where a column is the difference of others, as a net value is, a stress moves those others one by
    one. So they must be right to within a share of the net, and not just of themselves.
    """
    totals, sizes = np.abs(run.values.sum(axis=1)), np.array([np.abs(column).sum() for column in run.values])
    live = sizes > 0
    square = np.divide(1, np.maximum(totals, 0.2 * sizes), out=np.zeros(len(sizes)), where=live) ** 2
    sample = run.values[live][:, rows] / sizes[live, None]
    if 2 < len(sample) < len(rows) and (sample != 0).any(axis=1).all():
        strengths, directions = np.linalg.eigh(sample @ sample.T)
        for relation in directions[:, strengths < 1e-9 * strengths[-1]].T:
            parts = np.abs(relation) * totals[live] / sizes[live]
            # The net is the column whose own terms cancel most, or else the smallest of any size.
            net = np.argmin(np.where(np.abs(relation) > 0.02, totals[live] / sizes[live] + 1e-3 * parts, np.inf))
            net_size = max(parts[net], 0.02 * parts.max(), 1e-3)
            square[live] += 0.1 * (relation / sizes[live] / net_size) ** 2
    return np.sqrt(square / max(live.sum(), 1))


def _principal(columns: Array, rows: Array, most: int) -> Array:
    """The leading directions among the columns, judged on the sample."""
    return np.linalg.eigh(columns[:, rows] @ columns[:, rows].T)[1][:, ::-1][:, :most].T


def _descriptions(values: Array, rows: Array) -> tuple[Array, Array]:
    """Each policy's results as a size and a shape: (sample × target, leading shapes × policy)."""
    sizes = np.array([np.abs(column).mean() or 1 for column in values])
    length = np.sqrt(np.einsum("ij,ij,i->j", values, values, sizes**-2.0))
    shape = values[:, rows] / sizes[:, None] / np.where(length[rows], length[rows], 1)
    centre = shape.mean(axis=1)
    directions = _principal(shape - centre[:, None], np.arange(len(rows)), 6)
    shapes = (directions / sizes) @ values / np.where(length, length, 1) - (directions @ centre)[:, None]
    spread = shapes[:, rows].std(axis=1)
    targets = np.vstack([shapes[spread > 1e-6][:, rows], np.log(length[rows] + 1e-3 * length.mean())]).T
    return targets[:, targets.std(axis=0) > 1e-9], shapes[:2] / max(spread[0], 0.05)


class _Design:
    def __init__(self, policies: PolicyFile, runs: Sequence[Results], wishes: Wishes) -> None:
        self.policies, self.wishes, size = policies, wishes, len(policies)
        random = np.random.default_rng(1945)
        self.values = runs[0].values if len(runs) == 1 else np.vstack([run.values for run in runs])
        active = (self.values != 0).any(axis=0)
        if not active.any():
            raise DataError(f"{runs[0].file}: every result is 0, so there is nothing to match. Check the run.")
        rows = np.sort(random.permutation(np.flatnonzero(active))[:_SAMPLE])
        targets, shapes = _descriptions(self.values, rows)
        self.roles = decide_roles(list(policies.attributes.values()), targets, rows, wishes.variables, wishes.amounts)
        self.place = coordinates(self.roles, shapes, rows)
        counts = [np.nan_to_num(role.attribute.values) for role in self.roles if role.kind == "count"]
        self.count = counts[0] if counts else np.ones(size)
        self.amounts = [
            np.nan_to_num(role.attribute.values) * self.count for role in self.roles if role.kind == "amount"
        ]
        self.kept = wishes.keep.among(policies.ids) if wishes.keep else np.zeros(size, bool)
        self.free = ~self.kept & (active | (self.count != 0))
        if wishes.scale is not None:
            self.free &= np.nan_to_num(policies.attributes[wishes.scale].values) != 0
        weighted = self.values * np.concatenate([_importance(run, rows) for run in runs])[:, None]
        self.mix = weighted if len(weighted) <= 32 else _principal(weighted, rows, 32) @ weighted
        self.mix /= np.linalg.norm([np.abs(column).sum() for column in self.mix])
        self.length = np.sqrt(np.einsum("ij,ij->j", self.mix, self.mix))
        self.rows = self._queue(random.random(size))
        self.kernel = Kernel(self.place[self.rows[:4000] if len(self.rows) else rows])
        self._totals: Array | None = None

    def _queue(self, tickets: Array) -> Array:
        """Rows drawn partly evenly, and partly by their share of any one result, within each group."""
        group = self.policies.group
        chance = (
            1 / np.bincount(group)[group] + self.length / np.maximum(np.bincount(group, self.length), 1e-300)[group]
        )
        for column in self.values:
            size = np.abs(column)
            chance += (
                size / (len(self.values) * np.maximum(sum_by(group, size, len(self.policies.labels)), 1e-300))[group]
            )
        share = np.bincount(group, self.length) / self.length.sum() + 1 / len(self.policies.labels)
        free = np.flatnonzero(self.free)
        return free[np.argsort((tickets / (chance * share[group]))[free], kind="stable")[:_POOL]]

    def pool(self, points: int) -> Pool:
        group, groups = self.policies.group, len(self.policies.labels)
        matched = list(self.values)
        for extra in (self.count, *self.amounts):  # as many as leave room for accuracy
            if (len(matched) + 1) * groups <= points / 3 or extra is self.count:
                matched.append(extra)
        member = group[self.rows]
        exact = np.column_stack(
            [np.where(member == g, column[self.rows], 0.0) for column in matched for g in range(groups)]
        )
        totals = np.concatenate([sum_by(group, column * ~self.kept, groups) for column in matched])
        sizes = np.concatenate([sum_by(group, np.abs(column), groups) for column in matched])
        return Pool(exact, totals, sizes, self._aspects, _NOISE, self.wishes.cap)

    def _aspects(self, chosen: Array) -> Aspects:
        group, groups, rows = self.policies.group, len(self.policies.labels), self.rows[chosen]
        if self._totals is None:
            self._totals = self._book_totals()
        left, totals = self.mix[:, rows].T, self._totals.sum(axis=0)
        if groups > 1:  # each group is watched too, against its own size
            share = np.maximum(np.bincount(group, self.length) / self.length.sum() * groups, 1e-3)
            left = np.hstack([left, *(left * (group[rows] == g)[:, None] / share[g] for g in range(groups))])
            totals = np.vstack([totals, *(self._totals / share[:, None, None])])
        return Aspects(
            left,
            self.kernel.similarity(self.place[rows]) @ self.kernel.whitening,
            totals @ self.kernel.whitening,
        )

    def _book_totals(self) -> Array:
        """Group × result × landmark."""
        group, groups = self.policies.group, len(self.policies.labels)
        members = [np.flatnonzero((group == g) & ~self.kept & (self.length > 0)) for g in range(groups)]
        pieces = [
            (g, rows[start : start + 4096]) for g, rows in enumerate(members) for start in range(0, len(rows), 4096)
        ]

        def work(piece: tuple[int, Array]) -> Array:
            blocks = np.array_split(piece[1], len(piece[1]) // 128 + 1)  # small enough to stay in cache
            return np.sum([self.mix[:, rows] @ self.kernel.similarity(self.place[rows]) for rows in blocks], axis=0)

        totals = np.zeros((groups, len(self.mix), len(self.kernel.landmarks)))
        for done, ((g, _), part) in enumerate(zip(pieces, in_parallel(work, pieces), strict=True)):
            totals[g] += part
            report_progress("Calibrating", done / len(pieces))
        return totals


def _say(roles: Sequence[Role], file: str) -> None:
    kinds = {title: [role.describe() for role in roles if role.kind == kind] for kind, title in _KIND_NAMES.items()}
    listed = " ".join(f"{title}: {', '.join(names)}." for title, names in kinds.items() if names)
    notes.info(
        f"{file}: {listed or 'There is only an ID, so the results alone shape the pocket.'} --vars and --amount "
        "change this."
    )


def prepare(
    policies: PolicyFile, runs: Sequence[Results], wishes: Wishes, by: Sequence[str]
) -> tuple[Chooser, list[Role]]:
    """`runs` are already joined to the policies."""
    with threadpool_limits(1):
        design = _Design(policies, runs, wishes)
    if wishes.keep:
        wishes.keep.require_all_found(policies.name)
    _say(design.roles, policies.name)
    rows, group = design.rows, policies.group
    whole = len(rows) == design.free.sum() and not design.length[~design.free & ~design.kept].any()
    # Each group needs a point for each result that is independent of the others.
    fewest = 0
    for members in np.split(rows[np.argsort(group[rows], kind="stable")], np.cumsum(np.bincount(group[rows]))[:-1]):
        block = np.vstack([design.values[:, members[:2000]], design.count[members[:2000]]])
        block /= np.maximum(np.abs(block).max(axis=1, keepdims=True, initial=0), 1e-300)
        fewest += int(np.linalg.matrix_rank(block, rtol=1e-11)) if len(members) else 0
    if len(rows):
        fewest = max(
            fewest,
            int(np.ceil(design.count[design.free].sum() / (wishes.cap * design.count.max() or 1) - 1e-9)),
        )
    chooser = Chooser(
        policies.name,
        "the count and each result" + (f" in each group of {', '.join(by)}" if by else ""),
        policies.lines[rows],
        np.ones(len(rows)) if whole else None,
        design.pool,
        Pocket(policies.lines[design.kept], np.ones(design.kept.sum())),
        wishes.cap,
        fewest,
    )
    return chooser, design.roles
