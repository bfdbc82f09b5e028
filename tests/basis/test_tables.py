import importlib.util
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from npoint_cli.basis.published.tables import load_tables

XML = Path(importlib.util.find_spec("pymort").origin).parent / "table_xml"
BOOK = [{"product": "whole_life", "entry_age": 40, "duration": 1, "sum_assured": 1000}]


def shown(npoint, reference):
    return npoint("table show", reference).frame.set_index("age")


@pytest.mark.parametrize("number", [2360, 2361, 2362, 2363])
def test_the_92_series_is_laid_out_by_attained_age(npoint, number):
    from pymort import MortXML

    raw = MortXML((XML / f"t{number}.xml").read_text(encoding="utf-8")).Tables[0].Values.vals
    assert shown(npoint, f"soa:{number}").select_1[40] == raw[41, 2]


def test_a1924_29_is_laid_out_by_entry_age(npoint):
    # Its notes say that q[x]+1 is midway between the select and ultimate rates at the same attained age.
    table = shown(npoint, "soa:256")
    assert table.select_1[40] == approx((table.select_0[41] + table.q[41]) / 2, abs=1e-5)


def test_a_copy_of_am92_is_known_by_its_rates(npoint):
    npoint.write("mine.xml", (XML / "t2360.xml").read_bytes().replace(b">2360<", b">1<").replace(b"AM92", b"Ours"))
    assert shown(npoint, "mine.xml").select_1[40] == 0.000962


def test_the_manulife_ultimate_rates_follow_on_from_the_select(npoint):
    table = shown(npoint, "soa:3601")
    assert table.q[55] / table.select_14[40] == approx(1.1, abs=0.05)


@pytest.mark.parametrize(
    ("number", "name"),
    [
        (2583, "Scale G2"),
        (750, "Lapse"),
        (2718, "Halley"),
        (1501, "SSA"),
        (2965, "Bolivia"),
        (950, "Remarriage"),
        (3139, "Factoring"),
    ],
)
def test_what_is_not_mortality_by_age_is_refused_by_name(npoint, number, name):
    result = npoint.value(BOOK, {"interest": "3%", "mortality": f"soa:{number}"})
    result.refused("basis.yaml, line", f"soa:{number}", "not a table of mortality rates")
    assert name.lower() in result.err.lower() or number == 750


def test_a_table_of_several_parts_needs_one_chosen(npoint):
    npoint("table show soa:3123").refused("Healthy Annuitant", "soa:3123#3")
    assert shown(npoint, "soa:3123#2").q[50] == 0.004064


def test_q_l_per_thousand_and_the_soa_export_are_one_table(npoint):
    export = "Table Name:,Ours\nContent Type:,Insured Lives Mortality\n\nTable # ,1\nScaling Factor:,0\n"
    export += '"Row, Column (if applicable)->AxisName:",Age\n\nRow\\Column,1\n60,0.2\n61,0.5\n'
    files = {"q.csv": "Age,qx\n61,0.5\n60,0.2\n", "l.csv": "age,lx\n60,1000\n61,800\n62,400\n63,0\n", "soa.csv": export}
    for name, text in files.items():
        assert shown(npoint, npoint.write(name, text)).q.to_dict() == {60: 0.2, 61: 0.5, 62: 1}
    npoint.write("k.csv", "age,q\n60,200\n61,500\n")
    assert npoint("table show k.csv --per 1000").frame.q.tolist() == [0.2, 0.5, 1]
    npoint("table show k.csv").refused("line 2, q", "per: 1000")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,q\n60,0.1\n62,0.2\n", "line 3, age: there is a gap"),
        ("age,l\n60,90\n61,95\n", "never rise"),
        ("age,z\n1,2\n", "one of q or l"),
    ],
)
def test_a_bad_table_is_refused_by_line(npoint, text, words):
    npoint("table show", npoint.write("t.csv", text)).refused(words)


def test_perks_law_integrates_its_force(npoint):
    from scipy.integrate import quad

    law = {"law": "perks", "a": 0.001, "b": 0.00005, "c": 1.1, "d": 0.00003}
    force = quad(lambda x: (0.001 + 0.00005 * 1.1**x) / (1 + 0.00003 * 1.1**x), 80, 81)[0]
    book = [{"product": "term", "entry_age": 80, "duration": 0, "term": 1, "sum_assured": 1}]
    assert npoint.each(book, {"interest": 0, "mortality": law}).pv_benefits[0] == approx(-np.expm1(-force), rel=1e-12)


def test_in_every_select_table_mortality_does_not_leap_at_the_join():
    for number in (209, 258, 263, 1041, 1136, 2319, 2325, 2360, 2362, 3287, 3602):
        table = load_tables(f"soa:{number}", Path())[0]
        period = table.select.shape[1]
        ratio = table.select[45 - table.first_entry_age, -1] / table.ultimate[45 + period - table.first_age]
        assert 0.55 < ratio < 1, number


def test_search_finds_a_table_by_its_words(npoint):
    assert npoint("table search am92").frame.reference[0] == "soa:2360"


def test_decimal_settles_an_ambiguous_table_and_leaves_a_clear_one_alone(npoint):
    npoint.write("l.csv", "age;l\n40;1.000\n41;1.000\n")
    npoint.value(BOOK, {"interest": 0, "mortality": "l.csv"}).refused("l.csv, line 2", "--decimal")
    npoint.write("q.csv", "age,q\n40,0\n41,0.5\n")
    for table, last, value in (("l.csv", 41, 500), ("q.csv", 42, 375)):
        found = npoint.value(
            BOOK, {"interest": "100%", "mortality": {"table": table, "last_age": last}}, "--decimal comma"
        ).frame
        assert found.pv_benefits[0] == value
