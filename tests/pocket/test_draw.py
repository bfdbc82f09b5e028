import numpy as np
import pytest

from npoint_cli.pocket.calibrated.draw import Draw


@pytest.mark.parametrize("copies", [1, 2, 6])
def test_screening_keeps_every_copy_of_each_row_that_a_full_sort_would_draw(copies):
    random, size, quota = np.random.default_rng(copies), 3000, 40
    amount = random.integers(1, 30, size).astype(float)
    stratum = random.choice([0, 1, 3], size, p=[0.9, 0.09, 0.01])
    columns = (stratum, random.random(size), amount * random.random(size), amount)
    original = random.integers(0, size, size * copies) if copies > 1 else np.arange(size)
    distinct, place = np.unique(original, return_inverse=True)
    drawn = (Draw(*(column[distinct] for column in columns)).ranks() <= quota)[place]
    marked = Draw(*(column[original] for column in columns)).may_rank(quota)
    assert marked[drawn].all()
    assert copies > 1 or (marked == drawn).all()
