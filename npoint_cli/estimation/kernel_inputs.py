"""Another model's book, as measures and coordinates for the process."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.estimation.sums import KernelInputs
from npoint_cli.outside.results import Item
from npoint_cli.pocket.features.attributes import DescribedBook, attribute_measures
from npoint_cli.pocket.features.coordinates import logarithm, ratio
from npoint_cli.pocket.features.results import Shapes, result_axes


def first_of(base: Sequence[dict[Item, Array]]) -> dict[Item, Array]:
    """Where several base runs have the same item, a change is measured from the first."""
    return {item: values for run in reversed(base) for item, values in run.items()}


def _axes(book: DescribedBook, shapes: Shapes) -> list[Array]:
    """The ratios of a policy's results to each other, and to its amounts."""
    axes = result_axes(book, shapes)
    if book.amounts:
        per_unit = ratio(shapes.size, np.sum(np.abs(book.amounts), axis=0))
        axes.append(tuning.YIELD_WEIGHT * logarithm(per_unit, book.sample))
    return axes


def kernel_inputs_of(book: DescribedBook, shapes: Shapes | None, base: Sequence[dict[Item, Array]]) -> KernelInputs:
    """The measures, of shape (policies, measures), and coordinates, of shape (policies, axes), of a book."""
    roles = [
        replace(role, weight=max(role.weight, tuning.LEAST_CATEGORY_WEIGHT)) if role.kind == "category" else role
        for role in book.roles
    ]
    coordinates = replace(book, roles=roles).coordinates(_axes(book, shapes) if shapes else ())
    coordinates /= np.sqrt(coordinates[book.sample].var(axis=0, dtype=float).sum()) or 1
    measures = attribute_measures(book)
    results = dict[Item, Array]()
    base_measure_of = dict[Item, int]()
    measured: list[Item | None] = [None] * len(measures)
    for item, values in (pair for run in base for pair in run.items()):
        if values.any():
            results.setdefault(item, values)
            base_measure_of.setdefault(item, len(measures))
            measures.append(values / np.abs(values).sum())
            measured.append(item)
    group = book.policies.group
    groups = len(book.policies.labels)
    return KernelInputs(np.column_stack(measures), coordinates, group, groups, results, base_measure_of, measured)
