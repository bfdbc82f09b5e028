"""Each quick way to a cell's total gives the plain sum."""

import numpy as np
import pytest

from npoint_cli.common.arrays import factorise
from npoint_cli.valuation.yearly.periods import CellPeriods


@pytest.mark.parametrize("cells", [1, 6, 2000])
@pytest.mark.parametrize("ends", [(0, 1), (0, 12), (0, 40), (28, 30), (29, 200)])
def test_a_total_is_the_sum_of_the_row_up_to_the_last_year(cells, ends):
    random = np.random.default_rng(cells)
    table, by_life, by_year = random.random((9, 30)), random.random((9, 30)), random.random(30)
    life, last = random.integers(0, 9, cells), random.integers(*ends, cells)
    periods = CellPeriods(life, last)
    for factor in (None, by_year, by_life):
        product = table if factor is None else table * factor
        expected = [sum(product[row, : end + 1]) for row, end in zip(life, last, strict=True)]
        assert periods.to_end(table, factor) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    "values",
    [np.arange(120) / 12, [-3.0, 0, 7], [0.1, 0.1 + 1e-15, 5], [0.5, np.inf], [-1e300, 0.5, 1e300], [2.0**31, 1, -0.0]],
)
def test_cells_are_numbered_as_numpy_numbers_them_even_with_a_rare_value(values):
    column = np.random.default_rng(1).choice(values, 20_000)
    for rare in ((), (0.25, -9.5, 1e12)):
        column[1 : 1 + len(rare)] = rare
        _, first, numbers = np.unique(column, return_index=True, return_inverse=True)
        assert [found.tolist() for found in factorise([column])] == [first.tolist(), numbers.tolist()]
