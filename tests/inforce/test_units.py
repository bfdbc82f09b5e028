"""The checks on a file's units and origins. Each warning's remedy must lead to the clean file's figure."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

BASIS = {"interest": "4%", "mortality": "soa:42"}
YEARS = np.arange(12)
CLEAN = pd.DataFrame({"product": "whole_life", "entry_age": 40, "duration": YEARS, "sum_assured": 1000})
ISSUED = [f"{2025 - years}-06-30" for years in YEARS]


@pytest.mark.parametrize(
    ("book", "date", "remedy"),
    [
        (CLEAN.assign(duration=YEARS + 1, age=40 + YEARS), "", "--duration-from 1"),
        (CLEAN.assign(duration=YEARS + 1, issue_date=ISSUED), "--as-at 2025-12-31", "--duration-from 1"),
        (CLEAN.assign(duration=12 * YEARS, age=40 + YEARS)[:5], "", "--map duration_mth=COLUMN"),
    ],
)
def test_a_duration_in_another_form_is_noticed(npoint, book, date, remedy):
    expected = npoint.value(CLEAN[: len(book)], BASIS).frame.reserve[0]
    unasked = npoint.value(book, BASIS, date)
    assert remedy in unasked.refusal if unasked.code else unasked.frame.reserve[0] == approx(expected)
    mended = npoint.value(book, BASIS, f"{date} {remedy.replace('COLUMN', 'duration')}")
    assert mended.frame.reserve[0] == approx(expected) and not mended.warnings


@pytest.mark.parametrize("written", ["June 30 2015", "30-Jun-2015", "20150630", "42185"])
def test_each_way_of_writing_a_date_gives_the_same_duration(npoint, written):
    dated = CLEAN[:1].drop(columns="duration").assign(issue_date=written)
    expected = npoint.value(CLEAN[10:11], BASIS).frame.reserve[0]
    assert npoint.value(dated, BASIS, "--as-at 2025-06-30").frame.reserve[0] == approx(expected)


def test_the_moments_of_many_files_are_numpys(npoint):
    ages = np.random.default_rng(0).uniform(20, 60, (12, 5))
    names = [npoint.write(f"{number}.csv", pd.DataFrame({"entry_age": part})) for number, part in enumerate(ages)]
    moments = npoint("moments --vars entry_age --order 2", *names).frame.set_index("statistic").value
    assert (moments["mean:entry_age"], moments["sd:entry_age"]) == approx((ages.mean(), ages.std()))
