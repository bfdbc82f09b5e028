"""A policy's place among the others, from its attributes: the x of the kernel."""

from collections.abc import Iterator, Sequence

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.pocket.features.roles import Role


def _standardised(values: Array, sample: Array) -> Array:
    return (values - values[sample].mean()) / (values[sample].std() or values.std() or 1)


def logarithm(values: Array, sample: Array) -> Array:
    """Standardised log(value + a share of the mean)."""
    return _standardised(np.log(values + tuning.RATIO_OFFSET * (values[sample].mean() or 1)), sample)


def _category_axes(codes: Array) -> Iterator[Array]:
    """An indicator for each of the commoner levels."""
    for level in np.argsort(-np.bincount(codes), kind="stable")[: tuning.CATEGORY_LEVELS]:
        yield tuning.CATEGORY_WEIGHT * (codes == level)


def _number_axes(values: Array, markers: Sequence[float], sample: Array) -> Iterator[Array]:
    """Standardised asinh((value − median) ÷ usual range), which draws in long tails that would flatten the rest."""
    odd = np.isnan(values) | np.isin(values, markers)
    if odd.all():
        return
    if odd.any():
        # A blank or marker sits at an end of the real values, and apart from them on an axis of its own.
        real = values[~odd]
        values = np.clip(np.nan_to_num(values, nan=real.max()), real.min(), real.max())
        yield tuning.MARKER_WEIGHT * odd
    low, high = np.quantile(values[sample], tuning.USUAL_RANGE)
    if high > low:
        values = np.arcsinh((values - np.median(values[sample])) / (high - low))
    yield _standardised(values, sample)


def ratio(top: Array, bottom: Array) -> Array:
    """top ÷ bottom, of shape (policies,), and 0 where the bottom is not positive."""
    return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0)


def _amount_axes(amounts: Sequence[Array], sample: Array) -> Iterator[Array]:
    """The size; how it divides between the largest amount and the rest; and the others' shares of their own total."""
    largest, *others = sorted(map(np.abs, amounts), key=np.sum, reverse=True)
    rest = np.sum(others, axis=0) if others else np.zeros(len(largest))
    yield tuning.SIZE_WEIGHT * logarithm(largest + rest, sample)
    if others:
        yield tuning.RATIO_WEIGHT * _standardised(ratio(rest, largest + rest), sample)
    if len(others) > 1:
        for amount in others:
            yield tuning.SHARES_WEIGHT / np.sqrt(len(others)) * _standardised(ratio(amount, rest), sample)


def attribute_axes(roles: Sequence[Role], sample: Array) -> Iterator[Array]:
    """Spreads are judged on the rows of `sample`."""
    for role in roles:
        values = role.attribute.values
        if role.kind == "category":
            yield from (role.weight * axis for axis in _category_axes(values))
        elif role.kind == "number":
            yield from (role.weight * axis for axis in _number_axes(values, role.markers, sample))
    if amounts := [np.nan_to_num(role.attribute.values) for role in roles if role.kind == "amount"]:
        yield from _amount_axes(amounts, sample)
