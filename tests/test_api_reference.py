"""The API as a notebook meets it: its docstrings, its frames, and the words of its messages."""

import doctest
import inspect
import re
import subprocess
import sys

import pandas as pd
import pytest
from pytest import approx

from docs import reference
from npoint_cli import api

BOOK = pd.DataFrame({"product": ["annuity"], "age": [98], "annuity": [1000]})
RATES = pd.Series({98: 0.5, 99: 0.5, 100: 1.0})


@pytest.mark.parametrize("name", [name for name in api.__all__ if name.islower()])
def test_each_docstring_has_every_argument_and_an_example_that_runs(name, root, monkeypatch):
    monkeypatch.chdir(root)
    function = getattr(api, name)
    described = re.findall(r"^(\w+)\n    \S", function.__doc__.partition("Returns\n")[0], re.MULTILINE)
    assert described == list(inspect.signature(function).parameters)
    example = doctest.DocTestParser().get_doctest(function.__doc__, {"api": api, "pd": pd}, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


@pytest.mark.parametrize(
    "table",
    [
        RATES,
        RATES.to_frame("qx"),
        RATES.rename_axis("age").reset_index(name="q"),
        {"table": (1000 * RATES).rename("deaths"), "column": "deaths", "per": 1000},
        {"male": RATES, "female": RATES},
        pd.Series({98: 400, 99: 200, 100: 100, 101: 0}, name="lx"),
    ],
    ids=range(6),
)
def test_a_table_and_a_curve_may_be_frames(table):
    for curve in (
        {"forward": pd.Series({1: 0.25, 2: 0.0})},
        {"spot": pd.DataFrame({"year": [1, 2], "rate": [0.25, 1.25**0.5 - 1]})},
    ):
        basis = {"interest": curve | {"unit": "fraction"}, "mortality": table}
        assert api.value(BOOK.assign(sex="M"), basis).reserve[0] == approx(750 / 1.25)


def test_a_curve_must_say_what_it_is():
    with pytest.raises(api.UsageError, match='"spot"'):
        api.value(BOOK, {"interest": pd.Series({1: 0.03}), "mortality": RATES})


def test_messages_name_pythons_arguments_and_following_one_works():
    basis = {"interest": 0, "mortality": RATES}
    with pytest.raises(api.DataError, match=re.escape('layout={"map": {"age": ...}}')):
        api.value(BOOK.rename(columns={"age": "edad"}), basis)
    with pytest.raises(api.UsageError, match="`approximate` does not go with per_policy=True"):
        api.value(BOOK, basis, per_policy=True, approximate="henry")
    with pytest.raises(api.DataError, match="'--odd' is not a known product"):
        api.value(BOOK.assign(product="--odd"), basis)
    with pytest.raises(api.DataError) as refusal:
        api.value(BOOK.assign(cola_rate=0.1), basis)
    layout = eval(re.search(r"layout=(\{.*?\}\})", str(refusal.value))[1])
    assert "--" not in str(refusal.value)
    assert api.value(BOOK.assign(cola_rate=0.1), basis, layout=layout).reserve[0] == 775


def test_the_stub_is_current():
    assert reference.STUB.read_text(encoding="utf-8") == reference.stub(), "Run `make docs`."


@pytest.mark.slow
def test_a_type_checker_finds_a_wrong_call_and_passes_a_right_one(root, tmp_path):
    calls = [
        'api.value("book.csv", {"interest": "3%"}, by=["fund"], cte=70, vary={"interest": ["2%"]}, strict=True)',
        'api.pocket(None, moments="moments.csv", points=4, seed=2)',
        'api.value("book.csv", "basis.yaml", per_polcy=True)',
        'api.pocket("book.csv", points="many")',
        'api.estimate("pocket.csv", inforce="book.csv")',
    ]
    program = tmp_path / "program.py"
    program.write_text("\n".join(["from npoint_cli import api", *calls]))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", f"--cache-dir={tmp_path}", str(program)]
    report = subprocess.run(command, capture_output=True, text=True, cwd=root).stdout
    assert re.findall(r"program.py:(\d+): error", report) == ["4", "5", "6"], report
