"""A set whose scenarios are not equally likely."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

RANDOM = np.random.default_rng(8)
COUNT = 300
RETURNS = RANDOM.normal(0.04, 0.15, (COUNT, 6))
FUND = (1 + RETURNS).prod(axis=1)
# The low funds are the likeliest, so a mean that ignores the chances is far out. Ten scenarios cannot happen.
CHANCES = np.where(np.arange(COUNT) < 10, 0, FUND**-3) / (FUND[10:] ** -3).sum()
NAMES = pd.DataFrame({"scenario": range(1, COUNT + 1)})
PATHS = NAMES.join(pd.DataFrame(RETURNS, columns=range(1, 7)))
LINE = "scenarios returns.csv --results run.csv --validate other.csv --points 40 --report report.csv"


def put(strike):
    return np.maximum(strike - FUND, 0)


@pytest.mark.parametrize("holder", ["returns.csv", "run.csv"])
@pytest.mark.parametrize("equal", ["", "--equal-weights"])
def test_the_subset_stands_for_the_set_at_its_chances(npoint, holder, equal):
    files = {"returns.csv": PATHS, "run.csv": NAMES.assign(cost=put(1.2)), "other.csv": NAMES.assign(cost=put(1.4))}
    for name, rows in files.items():
        npoint.write(name, rows.assign(probability=CHANCES) if name == holder else rows)
    subset = npoint(f"{LINE} {equal}").frame
    weights = np.bincount(subset.scenario - 1, subset.weight, COUNT)
    assert weights @ put(1.2) == approx(CHANCES @ put(1.2), rel=0.01 if equal else 1e-9)
    assert weights @ put(1.4) == approx(CHANCES @ put(1.4), rel=0.01) and not weights[:10].any()
    assert pd.read_csv("report.csv").exact.tolist() == approx([CHANCES @ put(1.2), CHANCES @ put(1.4)])


def test_two_files_must_give_the_same_chances(npoint):
    npoint.write("returns.csv", PATHS.assign(probability=CHANCES))
    npoint.write("run.csv", NAMES.assign(cost=put(1.2), probability=CHANCES[::-1]))
    npoint("scenarios returns.csv --results run.csv --points 40").refused("run.csv", "not those of returns.csv")
