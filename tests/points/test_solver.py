"""The calibration's solver, against trying every set of points."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from npoint_cli.points.calibration import Pool, TooFewPoints, calibrate
from npoint_cli.points.features import Features

POLICIES, POINTS = 11, 4


def book(seed):
    """Two exact totals, the count and an amount, and eight features to match closely."""
    random = np.random.default_rng(seed)
    exact = np.column_stack([np.ones(POLICIES), random.lognormal(0, 0.5, POLICIES)])
    return exact, random.normal(1, 1, (POLICIES, 8))


def pool_of(exact, features, cap=np.inf):
    def inner_products(rows):
        return Features(features[rows] @ features[rows].T, features[rows] @ features.sum(axis=0))

    return Pool(exact, exact.sum(axis=0), exact.sum(axis=0), inner_products, POLICIES, cap)


def error_of(features, rows, weights):
    return np.linalg.norm(weights @ features[rows] - features.sum(axis=0))


def best_error_on(exact, features, rows, cap):
    """SciPy's bounded least squares, with the exact totals weighted so heavily that they hold."""
    design = np.hstack([1e7 * exact, features])
    weights = optimize.lsq_linear(design[rows].T, design.sum(axis=0), (0, cap), method="bvls", tol=1e-14).x
    return error_of(features, rows, weights) if weights @ exact[rows] == approx(exact.sum(axis=0)) else np.inf


@pytest.mark.parametrize("cap", [np.inf, 3.5])
def test_the_weights_are_the_best_for_their_points_and_the_points_are_among_the_best(cap):
    better_sets = []
    for seed in range(12):
        exact, features = book(seed)
        rows, weights, _ = calibrate(pool_of(exact, features, cap), POINTS)
        assert len(rows) <= POINTS and weights.min() > 0 and weights.max() <= cap
        assert weights @ exact[rows] == approx(exact.sum(axis=0), rel=1e-11)
        error = error_of(features, rows, weights)
        assert error == approx(best_error_on(exact, features, rows, cap), rel=1e-3)
        errors = [best_error_on(exact, features, list(rows), cap) for rows in combinations(range(POLICIES), POINTS)]
        better_sets.append(sum(other < 0.999 * error for other in errors))
    # The search is local, so it need not find the best of the 330 sets. It is typically in the best fiftieth.
    assert min(better_sets) == 0 and np.median(better_sets) < 330 / 50


def test_fewer_points_than_exact_totals_are_refused():
    with pytest.raises(TooFewPoints) as raised:
        calibrate(pool_of(*book(0)), 1)
    assert raised.value.needed == 2
