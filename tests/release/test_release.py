"""The two promises: programs written against a release keep working, and its stored files open whole."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from npoint_cli import api
from npoint_cli.cli.main import main
from tests.release import cases

RELEASE = Path(__file__).parent / "62bf929"
RECORDED = json.loads((RELEASE / "recorded.json").read_text(encoding="utf-8"))


@pytest.fixture
def released(npoint, tmp_path):
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    return npoint


def assert_held(now, then, rule):
    if not then:
        assert not now
        return
    now, then = pd.read_csv(io.StringIO(now)), pd.read_csv(io.StringIO(then))
    assert [name for name in now if name in then] == list(then)
    if rule == cases.COLUMNS:
        assert len(now)
        return
    if rule == cases.KEYED:
        key = then.columns[0]
        now = now[now[key].isin(then[key])].reset_index(drop=True)
    # Another processor rounds otherwise, and an error is the difference of two far larger figures.
    rounding = 1e-13 * max([1e4, *then.select_dtypes("number").abs().max().dropna()])
    pd.testing.assert_frame_equal(now[list(then)], then, check_dtype=False, rtol=1e-9, atol=rounding)


@pytest.mark.parametrize(("rule", "line"), [(rule, line) for rule, lines in cases.COMMANDS.items() for line in lines])
def test_a_command_gives_what_the_release_gave(released, rule, line):
    now, then = released(line), RECORDED["commands"][line]
    assert now.code == then["exit_code"], now.err
    assert_held(now.out, then["output"], rule)


@pytest.mark.parametrize(("rule", "name"), [(rule, name) for rule, calls in cases.CALLS.items() for name in calls])
def test_a_function_gives_what_the_release_gave(released, rule, name):
    assert_held(cases.CALLS[rule][name](api).to_csv(index=False), RECORDED["calls"][name], rule)


def test_every_option_stays_and_none_is_newly_required():
    now, then = cases.options(main), RECORDED["options"]
    for name, old in then.items():
        assert now[name]["flag"] == old["flag"], name
        assert now[name]["repeats"] >= old["repeats"], name
        assert now[name]["required"] <= old["required"], name
        assert set(now[name]["choices"]) >= set(old["choices"]), name
    commands = {name.split()[1] for name in then}
    assert not [name for name in now.keys() - then.keys() if now[name]["required"] and name.split()[1] in commands]


def test_every_parameter_stays_and_each_new_one_is_optional():
    now = cases.signatures(api)
    for name, then in RECORDED["signatures"].items():
        assert [each for each in now[name] if each in then] == then
        assert all(each[1] == "KEYWORD_ONLY" and "_empty" not in each[2] for each in now[name] if each not in then)
    assert issubclass(api.DataError, ValueError) and issubclass(api.UsageError, ValueError)


def test_the_manifest_keeps_its_keys_and_its_account_of_the_input(released):
    then = json.loads(Path("manifest.json").read_text())
    assert released(f"{cases.STORED['calibrated.csv']} -o calibrated.csv").code == 0
    now = json.loads(Path("manifest.json").read_text())
    assert now.keys() >= then.keys() and now["outputs"][0].keys() >= then["outputs"][0].keys()
    assert (now["command"], now["arguments"]) == (then["command"], then["arguments"])
    for key, fact in then["inputs"][0].items():
        assert now["inputs"][0][key] == (pytest.approx(fact, rel=1e-12) if key == "control_totals" else fact)


def test_a_scaled_prophet_pocket_keeps_its_form(released):
    then = Path("scaled.rpt").read_bytes().split(b"\r\n")
    assert released(f"{cases.STORED['scaled.rpt']} -o scaled.rpt").code == 0
    now = Path("scaled.rpt").read_bytes().split(b"\r\n")
    frames = [[line for line in lines if not line.startswith((b"*", b"NUMLINES"))] for lines in (now, then)]
    assert frames[0] == frames[1]
