import pytest

from npoint_cli.files.table import Table

BASIS = {"interest": "3%", "mortality": {"male": "soa:42", "female": "soa:36"}}
HEADER = "product,sex,entry_age,duration,term,sum_assured\n"


@pytest.mark.parametrize(
    "line",
    [
        "pocket book.csv --points 30 -b basis.yaml --report r.html --plot p.png",
        "pocket book.csv --method corners -b basis.yaml --report r.html --plot p.png",
        "compare book.csv -b basis.yaml --points 30",
        "check copy.csv --inforce book.csv -b basis.yaml --report r.html",
    ],
)
def test_the_book_is_parsed_once(npoint, mixed, monkeypatch, line):
    npoint.value(mixed.drop(columns="premium"), BASIS)
    npoint.write("copy.csv", mixed.head(20))
    scanned, scan = [], Table.scan
    monkeypatch.setattr(Table, "scan", lambda table, *rest: scanned.append(table.name) or scan(table, *rest))
    assert npoint(line).code == 0
    assert scanned.count("book.csv") == 1


@pytest.mark.parametrize(
    ("row", "words"), [("term,,30,5,20,1000", "differs by sex"), ("term,M,99,5,20,1000", "outside")]
)
def test_a_reports_basis_cannot_change_the_pocket_by_rejecting_a_row(npoint, row, words):
    npoint.write("basis.yaml", BASIS)
    npoint.write("book.csv", f"{HEADER}term,M,30,5,20,1000\n{row}\n")
    npoint("pocket book.csv -b basis.yaml --rejects r.csv").refused("line 3", words)
    assert len(npoint("pocket book.csv --fit basis.yaml --rejects r.csv").frame) == 1


def test_a_row_that_is_bad_anyway_is_set_aside_under_a_report(npoint):
    npoint.write("basis.yaml", BASIS)
    npoint.write("book.csv", f"{HEADER}term,M,30,5,20,1000\nterm,,99,25,20,1000\n")
    assert len(npoint("pocket book.csv -b basis.yaml --rejects r.csv").frame) == 1


def test_help_groups_the_options_by_what_the_user_is_doing(npoint):
    text = npoint("pocket --help").out
    order = ["Options:", "--points", "Choosing real policies:", "--keep", "Judging the result:", "Output:"]
    places = [text.index(f"{words}", text.index(order[0])) for words in order]
    assert places == sorted(places)
