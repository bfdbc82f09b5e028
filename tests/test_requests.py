"""The same request gets the same answer from the command line and from the API."""

import io
import re

import pandas as pd
import pytest

from npoint_cli import api
from npoint_cli.common.options import Option
from sample_data import generate

ON_BASIS = {"inforce": "book.csv", "basis": "b.yaml"}
RUN = {"inforce": "book.csv", "results": "base.csv"}
RATES = {"x": "age", "y": "rate"}

ACCEPTED = [
    ("pocket", "book.csv", {"method": "corners", "fit": "b.yaml"}),
    ("pocket", "book.csv", {"method": "corners", "centre": 2, "amounts": "sum_assured"}),
    ("pocket", "book.csv", {"points": 20, "keep": "keep.txt", "id_column": "policy_id"}),
    ("pocket", "book.csv", {"points": 20, "results": "base.csv", "scale": "sum_assured"}),
    ("check", "book.csv", ON_BASIS | {"item": "reserve", "tolerance": "1%"}),
    ("moments", "book.csv", {"order": 2, "by": "sex"}),
    ("estimate", "pocket.csv", RUN | {"level": 0.001, "item": "reserve"}),
]
REFUSED = [
    ("pocket", "book.csv", {"method": "corners", "id_column": "policy_id"}),
    ("pocket", "book.csv", {"points": 20, "id_column": "policy_id"}),
    ("check", "book.csv", ON_BASIS | {"id_column": "policy_id"}),
    ("check", "book.csv", ON_BASIS | {"scale": "count"}),
    ("graduate", "rates.csv", {"describe": True, "method": "spencer-21"}),
    ("graduate", "rates.csv", {"h": 10, "period": 5}),
    ("integrate", "rates.csv", {"list_rules": True}),
    ("lastsurvivor", "book.csv", {"basis": "b.yaml", "coefficients": True, "age": 70}),
    *(("pocket", "book.csv", {"points": points}) for points in (0, 30.5, 2001, "many")),
    *(("pocket", "book.csv", {"max_weight": weight}) for weight in (0, -1, float("nan"))),
    ("pocket", "book.csv", {"method": "cornres"}),
    ("pocket", "book.csv", {"method": "corners", "max_weight": 3}),
    ("pocket", "book.csv", {"method": "corners", "points": 4}),
    ("pocket", "book.csv", {"method": "gauss", "points": 99}),
    ("pocket", "book.csv", {"method": "corners", "fit": "b.yaml", "max_rows": 60}),
    ("pocket", "book.csv", {"method": "attributes", "results": "base.csv"}),
    ("pocket", "book.csv", {"results": "base.csv", "fit": "b.yaml"}),
    ("pocket", "book.csv", {"variables": "duration"}),
    ("pocket", "book.csv", {"max_rows": 60}),
    ("pocket", "book.csv", {"tolerance": "1%"}),
    ("pocket", "book.csv", {"plot": "chart.gif"}),
    ("value", "book.csv", {"basis": "b.yaml", "per_policy": True, "approximate": "henry"}),
    ("value", "book.csv", {"basis": "b.yaml", "approximate": "perks"}),
    ("value", "book.csv", {"basis": "b.yaml", "curve": "spot"}),
    ("check", "book.csv", {"inforce": "book.csv"}),
    ("check", "book.csv", ON_BASIS | {"results": "base.csv"}),
    ("check", "book.csv", ON_BASIS | {"tolerance": "-1%"}),
    ("estimate", "pocket.csv", RUN | {"level": 95}),
    ("compare", "book.csv", {"basis": "b.yaml", "points": 70, "max_rows": 60}),
    ("moments", "book.csv", {"order": 2.5}),
    ("moments", "book.csv", {"merge": True, "by": "sex"}),
    ("lastsurvivor", "book.csv", {"basis": "b.yaml", "age": 70}),
    ("integrate", "rates.csv", RATES | {"age": 40}),
    ("integrate", "rates.csv", RATES | {"slabs": True, "lives": True}),
    ("experience", "rates.csv", {"claims": "deaths=200%"}),
    ("graduate", "rates.csv", {"deaths": "rate"}),
    ("graduate", "rates.csv", {"describe": True, "periodogram": True}),
    ("interpolate", "rates.csv", RATES | {"subdivide": 0}),
]


@pytest.fixture
def both(npoint, caplog):
    """Sends one request through each face."""
    book = (
        generate.mixed_book(400, seed=8)
        .query("product == 'whole_life' and 30 < entry_age + duration < 70")
        .drop(columns=["region", "premium_term"])
    )
    npoint.write("book.csv", book)
    npoint.write("b.yaml", {"interest": "3%", "mortality": "soa:256"})
    npoint.write("base.csv", npoint("value book.csv -b b.yaml --per-policy").out)
    npoint.write("pocket.csv", book[:30].assign(weight=4.0))
    npoint.write("keep.txt", f"{book.policy_id.iloc[0]}\n")
    npoint.write("rates.csv", pd.DataFrame({"age": range(30), "rate": [0.001 * 1.1**n for n in range(30)]}))

    def send(command, file, options):
        words = [[str(Option(name)), *[value] * (value is not True)] for name, value in options.items()]
        printed = npoint(f"{command} {file}", *(word for pair in words for word in pair))
        caplog.clear()
        return printed, lambda: getattr(api, command)(file, **options)

    return send


@pytest.mark.parametrize("case", ACCEPTED, ids=str)
def test_both_accept_it(both, case):
    printed, call = both(*case)
    # A CSV spells its truths in lower case. The remarks on integration rules name options, each in its face's way.
    text = call().to_csv(index=False).replace("True", "true").replace("False", "false")
    frames = (pd.read_csv(io.StringIO(csv)).drop(columns="remark", errors="ignore") for csv in (text, printed.out))
    pd.testing.assert_frame_equal(*frames, check_dtype=False, rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize("case", REFUSED, ids=str)
def test_both_refuse_it(both, case):
    printed, call = both(*case)
    printed.refused(code=2)
    with pytest.raises(api.UsageError) as raised:
        call()
    assert not re.search(r"(^| )-(b|-\w+)", str(raised.value))


@pytest.mark.parametrize(
    "options", [{"by": 3}, {"fit": 5}, {"results": [1]}, {"method": None, "max_rows": 5}, {"points": [30]}], ids=str
)
def test_an_argument_of_the_wrong_type_is_a_usage_error(options):
    with pytest.raises(api.UsageError):
        api.pocket("book.csv", **options)


def test_a_whole_number_may_be_a_float(mixed):
    assert len(api.pocket(mixed, points=30.0)) == 30


def test_a_broken_tolerance_is_raised_with_its_result(mixed, tmp_path):
    basis, report = {"interest": "3%", "mortality": "soa:256"}, tmp_path / "report.csv"
    with pytest.raises(api.ToleranceError, match="1% is broken") as raised:
        api.check(mixed[:100], inforce=mixed, basis=basis, item="policies", tolerance="1%", report=report)
    assert raised.value.result.error[0] == pd.read_csv(report).error[0] == 100 - len(mixed)
