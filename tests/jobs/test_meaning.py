"""What a job's steps take from its defaults, which of them is its headline, and which columns it passes over."""

import json
from pathlib import Path

import pandas as pd
import pytest

BOOK = pd.DataFrame(
    {"product": "annuity", "age": 70, "annuity": [1, 20, 300, 4000], "fund": list("AABB"), "area": list("NSNS")}
)
# Each life is paid once, so a reserve is the sum of the annuities, discounted for a year.
BASIS = {"interest": 0, "mortality": "q.csv"}
DEFAULTS = {"book": "book.csv", "basis": "basis.yaml", "as_at": "2025-12-31", "ignore": ["fund", "area"]}
VALUE = {"command": "value"}


@pytest.fixture
def run(npoint):
    npoint.write("q.csv", "age,q\n70,0\n71,1\n")
    npoint.write("book.csv", BOOK)
    npoint.write("old.csv", BOOK.assign(annuity=5))
    npoint.write("basis.yaml", BASIS)
    npoint.write("halved.yaml", BASIS | {"interest": "100%"})

    def job(steps, defaults=DEFAULTS, **more):
        npoint.write("job.yaml", json.dumps({"defaults": defaults, "steps": steps, **more}, indent=1))
        return npoint("run job.yaml -o out")

    return job


def reserve(step):
    return pd.read_csv(f"out/{step}.csv").reserve.sum()


def test_a_steps_where_adds_to_the_default_one_and_null_drops_it(run):
    steps = {"a": VALUE, "north": VALUE | {"where": {"area": "N"}}, "all": VALUE | {"where": None}}
    assert run(steps, DEFAULTS | {"where": {"fund": "A"}}, headline={"reserve": "all"}).code == 0
    assert [reserve(step) for step in steps] == [21, 1, 4321]


@pytest.mark.parametrize(
    "first",
    [
        {"book": "old.csv", "as_at": "2025-09-30"},
        {"where": {"fund": "A"}},
        {"vary": {"interest": ["100%", "0%"]}},
        {"by": "fund"},
        {"per_policy": True},
    ],
    ids=str,
)
def test_the_headline_is_this_quarters_whole_reserve(run, first):
    assert "The reserve is 4,321." in run({"first": VALUE | first, "whole": VALUE}).out


def test_the_headline_is_asked_for_where_two_steps_could_give_it(run):
    steps = {"plain": VALUE, "halved": VALUE | {"basis": "halved.yaml"}}
    asked = run(steps)
    asked.refused("plain, halved", "`headline: {reserve: halved}`")
    assert "Step 1" not in asked.err
    run({name: VALUE | {"where": {"fund": name}} for name in "AB"}).refused("headline")
    run(steps, headline={"reserve": "halfed"}).refused("Did you mean halved?")
    assert "The reserve is 2,160." in run(steps, headline={"reserve": "halved"}).out


def test_a_column_that_no_step_uses_must_be_ignored_and_is_listed(run):
    steps = {"whole": VALUE, "funds": VALUE | {"by": "fund"}}
    defaults = {key: value for key, value in DEFAULTS.items() if key != "ignore"}
    run(steps, defaults).refused("book.csv", "`ignore: [area]`")
    assert not Path("out").exists()
    assert run(steps, defaults | {"ignore": "area"}).code == 0
    assert json.loads(Path("out/manifest.json").read_text())["ignored_columns"] == {"book.csv": ["area"]}
    assert "Ignored columns" in Path("out/index.html").read_text()
    assert run(steps, defaults | {"all_columns": False}).code == 0
