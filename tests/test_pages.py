"""The pages, as an auditor reads them."""

import hashlib
import re
from pathlib import Path

import pandas as pd
import pytest

from sample_data import generate

BASIS = {"method": "gross_premium", "interest": "3%", "mortality": "soa:42", "lapse": "4%", "surrender_value": "90%"}


def text_of(name):
    return " ".join(
        re.sub(r"<style>.*</style>|<[^>]*>", " ", Path(name).read_text(encoding="utf-8"), flags=re.S).split()
    )


@pytest.fixture
def files(npoint, mixed):
    npoint.write("book.csv", mixed)
    npoint.write("basis.yaml", BASIS)
    npoint.write("lapse.yaml", {"lapse up": {"lapse": "+50%", "adverse": True}})
    return npoint


def test_a_valuations_page_has_its_data_basis_groups_and_stresses(files, mixed):
    line = "value book.csv -b basis.yaml --by product --stress lapse.yaml --where sex=F --as-at 2025-12-31"
    assert files(f"{line} --report page.html --manifest manifest.json -o values.csv").code == 0
    rows = pd.read_csv("values.csv")
    pd.testing.assert_frame_equal(rows, files(line).frame)
    page = text_of("page.html")
    women = mixed[mixed.sex == "F"]
    figures = [f"{figure:,.2f}" for figure in (rows.reserve[0], rows.change.sum())]
    counts = f"has {len(mixed):,} rows. Of those, {len(women):,} are used"
    for words in ("Valuation date: 2025-12-31", counts, f"{women.sum_assured.sum():,}", "interest of 3%", *figures):
        assert words in page
    assert (
        hashlib.sha256(Path("values.csv").read_bytes()).hexdigest() in page and hashlib.sha256().hexdigest() not in page
    )
    assert "pv_benefits" not in page and not re.search(r"\d\.\d{5}", page)


@pytest.mark.parametrize("options", ["--cashflows", "--vary interest=2%,3% --by sex", "--scenarios s.csv --cte 50"])
def test_any_valuation_has_a_page(files, options):
    files.write("s.csv", "scenario,year,forward\n1,1,0.03\n2,1,0.03\n")
    reserve = files("value book.csv -b basis.yaml").frame.reserve[0]
    assert files(f"value book.csv -b basis.yaml {options} --report page.html").code == 0
    assert f"{reserve:,.2f}" in text_of("page.html")


def test_a_verdict_points_to_what_it_does_not_cover(files, mixed):
    files.write("pocket.csv", mixed[::2].assign(weight=2))
    line = "check pocket.csv --inforce book.csv -b basis.yaml --stress lapse.yaml"
    error = files(f"{line} --item reserve").frame.error_pct.abs().max()
    assert files(f"{line} --item reserve --tolerance {1.01 * error}% --report page.html").code == 0
    page = text_of("page.html")
    assert "covers only these figures, for the whole book: reserve." in page
    assert re.search(r"Outside it, these errors break the tolerance: .*\(net outgo in year", page)
    assert 'class="verdict qualified"' in Path("page.html").read_text()
    files(f"{line} --tolerance 1e6% --report page.html")
    assert "Outside it" not in text_of("page.html")


def test_the_largest_weights_show_no_personal_data(files, mixed):
    files.write("book.csv", mixed.assign(surname=[f"Name{row}" for row in range(len(mixed))]))
    files("value book.csv -b basis.yaml --per-policy -o base.csv")
    for options in ("-b basis.yaml", "--results base.csv"):
        pocket = files(f"pocket book.csv --points 40 {options} --report page.html").frame
        page = text_of("page.html")
        shown = page.partition("The largest weights")[2].partition("Dynamic")[0]
        assert shown.split()[:2] == ["policy", "weight"] and pocket.policy_id[pocket.weight.idxmax()] in shown
        assert not re.search("Name|age|sex", shown) and "exact by construction" in page.partition("The book beside")[0]


def test_a_subsets_page_has_its_checksum(npoint):
    npoint.write("set.csv", generate.rate_paths(40, 1))
    npoint("scenarios set.csv --points 5 --subset few --report page.html")
    assert hashlib.sha256(Path("few/set.csv").read_bytes()).hexdigest() in text_of("page.html")
