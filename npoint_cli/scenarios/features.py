"""The scenarios as rows for the calibration: exact for each result's mean, and close on all that is smooth."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from npoint_cli.common import tuning
from npoint_cli.common.arrays import Array
from npoint_cli.common.parallel import in_parallel
from npoint_cli.pocket.calibrated.source import Candidates, FeatureSource, Groups, Pocket, Total
from npoint_cli.pocket.features.kernel import blocks_of
from npoint_cli.points.features import Features, matern
from npoint_cli.points.tails import Tail, quantiles
from npoint_cli.scenarios.variables import Variable

# A result that varies by less than this share of its size is a constant.
_ROUNDING = 1e-12


def _deviation(values: Array, chances: Array) -> Array:
    return np.sqrt(chances @ (values - chances @ values) ** 2)


def _leading(columns: Array, most: int) -> Array:
    """The principal components, scaled so that together they have a variance of 1."""
    centred = columns - columns.mean(axis=0)
    sample = centred[:: -(-len(centred) // tuning.DIRECTION_SAMPLE)]
    if sample.shape[1] > len(sample):
        components = centred @ np.linalg.svd(sample, full_matrices=False)[2][:most].T
    else:
        components = centred @ np.linalg.eigh(sample.T @ sample)[1][:, ::-1][:, :most]
    return components / (np.sqrt(components.var(axis=0).sum()) or 1)


def _excesses(results: Array, chances: Array, tails: Sequence[Tail]) -> Array:
    """max(0, result − quantile), or the reverse in the lower tail. Each has a variance of 1.

    A CTE is its quantile plus the mean of this ÷ (1 − level) (Rockafellar and Uryasev, Journal of Risk 2, 2000).
    """
    levels = [(sign, level) for sign in (1, -1) for level in tuning.TAIL_LEVELS]
    levels += [(-1 if tail.low else 1, tail.level / 100) for tail in tails]
    beyond = [sign * results - quantiles(sign * results, chances, level) for sign, level in levels]
    excesses = np.maximum(np.hstack(beyond), 0)
    spread = _deviation(excesses, chances)
    return excesses / np.where(spread > 0, spread, 1)


def _varying(results: Sequence[Array]) -> list[Array]:
    return [run_results for run_results in results if np.ptp(run_results) > _ROUNDING * np.abs(run_results).max()]


def scenario_source(
    file: str, chances: Array, variables: Sequence[Variable], results: Sequence[Array], tails: Sequence[Tail], seed: int
) -> FeatureSource:
    """The kernel is (1 + the products of two scenarios' measures) × a Matérn of the distance between their places."""
    random = np.random.default_rng([tuning.SEED, seed])
    count = len(chances)
    results = _varying(results)
    paths = (
        _leading(np.hstack([variable.place for variable in variables]), tuning.PATH_AXES)
        if variables
        else np.zeros((count, 0))
    )
    if results:
        signed = np.column_stack([(run_results - run_results.mean()) / run_results.std() for run_results in results])
        measures = _leading(signed, tuning.RESULT_DIRECTIONS)
        places = np.hstack([paths, tuning.RESULT_COORDINATE_WEIGHT * measures])
    else:  # the paths' leading directions stand in for results
        measures = paths[:, : tuning.STAND_IN_RESULTS]
        places = paths
        signed = measures / np.where(measures.any(axis=0), measures.std(axis=0), 1)
    # The seed moves the length a little, or a set in which every scenario is a candidate would have only one subset.
    length = tuning.SCENARIO_LENGTH * random.uniform(0.9, 1.1) * (np.sqrt(places.var(axis=0).sum()) or 1)
    measures = np.column_stack([np.ones(count), tuning.SCENARIO_MEASURE_WEIGHT * measures])
    excesses = _excesses(signed, chances, tails) * np.sqrt(tuning.TAIL_IMPORTANCE / max(signed.shape[1], 1))
    linear = np.hstack([excesses, tuning.PATH_MEAN_IMPORTANCE * paths])
    # The extreme and the probable scenarios are the likeliest to be candidates. One that cannot happen is none.
    order = np.flatnonzero(chances)
    order = order[np.argsort(random.random(len(order)) / (chances * (1 + (signed**2).max(axis=1, initial=0)))[order])]

    def kernel(left: Array, right: Array) -> Array:
        return (measures[left] @ measures[right].T) * matern(places[left], places[right], length)

    @cache
    def targets(key: bytes) -> Array:
        rows = np.frombuffer(key, np.intp)
        return sum(in_parallel(lambda block: chances[block] @ kernel(block, rows), blocks_of(order, len(rows))))  # type: ignore[return-value]

    def features(candidates: Array, points: int) -> Features:
        rows = order[candidates]
        gram = np.vstack(list(in_parallel(lambda block: kernel(block, rows), blocks_of(rows, len(rows)))))
        inner_products = Features(gram, targets(rows.tobytes()))
        inner_products.add(linear[rows], chances @ linear)
        return inner_products

    def mean(name: str, values: Array) -> Total:
        return Total(name, values[order], np.array([chances @ values]), np.array([chances @ np.abs(values)]))

    one = np.zeros(1, np.intp)
    none = np.zeros(0, np.intp)
    return FeatureSource(
        file=file,
        matched="the mean of each result",
        groups=Groups((), [()], one, one, none),
        candidates=Candidates(order, np.zeros(len(order), np.intp), chances[order]),
        kept=Pocket(none, np.zeros(0)),
        count=Total("weight", np.ones(len(order)), np.ones(1), np.ones(1)),
        largest_count=1,
        required=[mean("result", run_results) for run_results in results],
        optional=[],
        features=features,
        group_features=lambda chosen, points: (),
        rounds=tuning.SCENARIO_ROUNDS,
    )
