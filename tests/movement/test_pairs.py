"""Two extracts that cannot be of one book, as they stand."""

import pandas as pd
import pytest

BOOK = pd.DataFrame(
    {
        "policy_id": [f"{n:05}" for n in range(1, 41)],
        "product": "annuity",
        "age": 70,
        "annuity": 100,
        "escalation": 0.03,
    }
).assign(status="in force")
LINE = "movement a.csv b.csv --from 2025-09-30 --as-at 2025-12-31 -b basis.yaml"


@pytest.fixture
def movement(npoint):
    npoint.write("basis.yaml", {"interest": "3%", "mortality": "soa:42"})

    def between(opening, closing):
        npoint.write("a.csv", opening)
        npoint.write("b.csv", closing.assign(age=70.25))
        return npoint(LINE)

    return between


def test_a_column_that_only_one_extract_has_is_refused(movement):
    without = BOOK.drop(columns="escalation")
    movement(BOOK, without).refused("b.csv", "no column escalation")
    movement(without, BOOK).refused("a.csv", "no column escalation")


def test_ids_that_have_lost_their_leading_zeros_are_refused(movement):
    movement(BOOK, BOOK.assign(policy_id=range(1, 41))).refused("leading zeros")
    movement(BOOK, BOOK.assign(policy_id=[*BOOK.policy_id[:38], "39", "40"])).refused("leading zeros")


def test_an_id_with_an_exit_row_and_a_row_in_force_is_refused(movement):
    movement(BOOK, pd.concat([BOOK, BOOK[:1].assign(status="death")])).refused("line 42", "'00001'")


def test_it_is_a_warning_where_most_of_the_book_has_vanished(movement):
    assert [warning for warning in movement(BOOK, BOOK[:10]).warnings if "30 " in warning]
    assert not [warning for warning in movement(BOOK, BOOK[:39]).warnings if "most" in warning]
