"""Features from another model's policy file: its amounts, times smooth functions of its attributes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array, sum_by
from npoint_cli.inforce.names import usual_meaning, usual_units
from npoint_cli.outside.attributes import PolicyFile
from npoint_cli.pocket.calibrated.draw import Draw, made_certain
from npoint_cli.pocket.calibrated.groups import candidates_wanted
from npoint_cli.pocket.calibrated.source import Candidates, FeatureSource, Groups, Pocket, Total
from npoint_cli.pocket.features.kernel import KernelFeatures, LinearFeatures, attribute_axes
from npoint_cli.pocket.features.roles import Role
from npoint_cli.points.features import SidedFeatures


@dataclass
class DescribedBook:
    """Another model's policies, with what each column is taken for."""

    policies: PolicyFile
    by: Sequence[str]
    roles: Sequence[Role]
    # The rows on which spreads and directions are judged.
    sample: Array
    # Which rows stand for themselves, and which are able to carry a weight.
    kept: Array
    weighable: Array
    # Which draw of candidates is made.
    seed: int = 0
    # The most points that will be asked for, and the survivors of any earlier pocket.
    points: int = 0
    previous: Pocket | None = None

    def __post_init__(self) -> None:
        counts = [role.attribute.values for role in self.roles if role.kind == "count"]
        self.count = np.nan_to_num(counts[0]) if counts else np.ones(len(self.policies))
        # For the whole row, and the largest first.
        held = [role.attribute for role in self.roles if role.kind == "amount"]
        amounts = [(attribute.name, np.nan_to_num(attribute.values) * self.count) for attribute in held]
        amounts.sort(key=lambda amount: -np.abs(amount[1]).sum())
        self.amount_names = [name for name, _ in amounts]
        self.amounts = [values for _, values in amounts]

    def coordinates(self, more_axes: Iterable[Array] = ()) -> Array:
        """Policy × axis."""
        axes = [axis.astype(np.float32) for axis in chain(attribute_axes(self.roles, self.sample), more_axes)]
        return np.column_stack(axes or [np.zeros(len(self.policies), np.float32)])

    def durations(self) -> Iterator[Array]:
        """The years since issue, from each column that has a usual name for them."""
        for role in self.roles:
            name = role.attribute.name
            if usual_meaning(name) == "duration" and role.kind == "number":
                yield role.attribute.values / usual_units(name)

    def amount_measures(self) -> list[Array]:
        """Each amount over its own total, so that an error in it is a relative error."""
        live = [amount for amount in self.amounts if amount.any()]
        return [amount / (np.abs(amount).sum() * np.sqrt(len(live))) for amount in live]


def sample_of(rows: Array) -> Array:
    """A repeatable sample of the rows, on which the columns' roles are judged."""
    return np.sort(np.random.default_rng(tuning.SEED).permutation(rows)[: tuning.ROLE_SAMPLE])


def attribute_measures(book: DescribedBook) -> list[Array]:
    """What a result may be in proportion to, when no result is known."""
    per_policy = tuning.COUNT_IMPORTANCE * book.count / (np.abs(book.count).sum() or 1)
    amounts = book.amount_measures()
    size = amounts[0] if amounts else per_policy
    first_year_left = (np.nan_to_num(np.clip(1 - duration, 0, 1)) for duration in book.durations())
    first_year = [tuning.FIRST_YEAR_IMPORTANCE * size * left for left in first_year_left]
    return [*amounts, per_policy, *first_year]


def attributes_source(book: DescribedBook) -> FeatureSource:
    """For a model that has not been run. It is exact for the count and, where there is room, each amount."""
    return kernel_source(book, "the count", of_unit_size(attribute_measures(book)))


def of_unit_size(measures: Sequence[Array]) -> list[Array]:
    """The measures, all scaled alike so that their totals of absolute values have a length of 1."""
    size = np.linalg.norm([np.abs(measure).sum() for measure in measures]) or 1
    return [measure / size for measure in measures]


def kernel_source(
    book: DescribedBook,
    matched: str,
    measures: Sequence[Array],
    results: Iterable[tuple[str, Array]] = (),
    more_axes: Iterable[Array] = (),
    linear: Sequence[LinearFeatures] = (),
    sided: Sequence[SidedFeatures] = (),
) -> FeatureSource:
    """Exact for the count and each of `results`, and close for `measures` × any smooth function of the axes."""
    policies = book.policies
    groups = len(book.policies.labels)
    matrix = np.column_stack(measures)
    size = np.sqrt(np.einsum("ij,ij->i", matrix, matrix))
    coordinates = book.coordinates(more_axes)

    random = 1 - np.random.default_rng(tuning.SEED + 1 + book.seed).random(len(policies))
    standing = ~book.kept & ((size > 0) | (book.count != 0))
    free = np.flatnonzero(standing & book.weighable)
    # Each measure has an equal say in the draw, so that a rare one is still well covered.
    shares = sum(np.abs(measure) / (np.abs(measure).sum() or 1) for measure in measures)
    keys = random if book.previous is None else made_certain(random, np.isin(policies.lines, book.previous.lines))
    draw = Draw(policies.group[free], keys[free], np.asarray(shares)[free], size[free])
    rows = free[draw.order(sum_by(policies.group, size, groups))[: max(tuning.POOL, candidates_wanted(book.points))]]
    complete = len(rows) == standing.sum()

    def total(name: str, column: Array) -> Total:
        wanted = sum_by(policies.group, column * ~book.kept, groups)
        return Total(name, column[rows], wanted, sum_by(policies.group, np.abs(column), groups))

    summed = np.flatnonzero(~book.kept)
    features = KernelFeatures(matrix, coordinates, policies.group, rows, summed, random, linear, sided)
    return FeatureSource(
        file=policies.name,
        matched=matched,
        groups=Groups(
            book.by, policies.labels, np.arange(groups), np.zeros(groups, np.intp), policies.group[book.kept]
        ),
        candidates=Candidates(policies.lines[rows], policies.group[rows], np.ones(len(rows)) if complete else None),
        kept=Pocket(policies.lines[book.kept], np.ones(book.kept.sum())),
        count=total("the count", book.count),
        largest_count=book.count.max(),
        required=[replace(total(name, column), is_result=True) for name, column in results],
        optional=list(map(total, book.amount_names, book.amounts)),
        features=features,
        group_features=features.of_groups,
        separate_features=features.separately,
        previous=book.previous,
    )
