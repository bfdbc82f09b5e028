"""The two promises: programs written against a release keep working, and its stored files open whole."""

import io
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from npoint_cli import api
from npoint_cli.cli.main import main
from tests.release import pinning
from tests.release.pinning import RELEASES, cases_of

FOLDER = Path(__file__).parent
RECORDED = {each: json.loads((FOLDER / each / "recorded.json").read_text(encoding="utf-8")) for each in RELEASES}
BOUNDS = ["lower", "upper", "bound_pct"]


def every(kind):
    return [
        (release, rule, case)
        for release in RELEASES
        for rule, cases in getattr(cases_of(release), kind).items()
        for case in cases
    ]


@pytest.fixture
def released(npoint, tmp_path, release):
    shutil.copytree(FOLDER / release, tmp_path, dirs_exist_ok=True)
    if (monthly := tmp_path / "monthly.yaml").exists():
        # docs/upgrading.md says that this line gives the release's figures.
        monthly.write_text(monthly.read_text(encoding="utf-8") + "part_month: false\n", encoding="utf-8")
    return npoint


def figures_of(output):
    """A column of figures that ends in a word would be compared as text, to its last digit."""
    return pd.read_csv(io.StringIO(re.sub(r"(?m),(true|false)$", lambda word: f",{int(word[1] == 'true')}", output)))


def assert_held(now, then, rule):
    if not then:
        assert not now
        return
    now, then = figures_of(now), figures_of(then)
    assert [name for name in now if name in then] == list(then)
    if rule == pinning.COLUMNS:
        assert len(now)
        return
    if rule == pinning.KEYED:
        key = then.columns[0]
        now = now[now[key].isin(then[key])].reset_index(drop=True)
    if rule == pinning.UNORDERED:
        now, then = (
            each.loc[each.round(6).sort_values(list(then)).index].reset_index(drop=True) for each in (now, then)
        )
    tolerance = 1e-9
    if rule == pinning.ESTIMATES:
        then = then.drop(columns=BOUNDS, errors="ignore")
        tolerance = 1e-5  # a group's or a policy's estimate inverts a nearly singular matrix
    # Another processor rounds otherwise, and an error is the difference of two far larger figures.
    rounding = 1e-13 * max([1e4, *then.select_dtypes("number").abs().max().dropna()])
    pd.testing.assert_frame_equal(now[list(then)], then, check_dtype=False, rtol=tolerance, atol=rounding)


@pytest.mark.parametrize(("release", "rule", "line"), every("COMMANDS"))
def test_a_command_gives_what_the_release_gave(released, release, rule, line):
    now, then = released(line), RECORDED[release]["commands"][line]
    assert now.code == then["exit_code"], now.err
    assert_held(now.out, then["output"], rule)


@pytest.mark.parametrize(("release", "rule", "name"), every("CALLS"))
def test_a_function_gives_what_the_release_gave(released, release, rule, name):
    assert_held(cases_of(release).CALLS[rule][name](api).to_csv(index=False), RECORDED[release]["calls"][name], rule)


@pytest.mark.parametrize("release", RELEASES)
def test_every_option_stays_and_none_is_newly_required(release):
    now, then = pinning.options(main), RECORDED[release]["options"]
    for name, old in then.items():
        assert now[name]["flag"] == old["flag"], name
        assert now[name]["repeats"] >= old["repeats"], name
        assert now[name]["required"] <= old["required"], name
        assert set(now[name]["choices"]) >= set(old["choices"]), name
    commands = {name.split()[1] for name in then}
    assert not [name for name in now.keys() - then.keys() if now[name]["required"] and name.split()[1] in commands]


@pytest.mark.parametrize("release", RELEASES)
def test_every_parameter_stays_and_each_new_one_is_optional(release):
    now = pinning.signatures(api)
    for name, then in RECORDED[release]["signatures"].items():
        assert [each for each in now[name] if each in then] == then
        assert all(each[1] == "KEYWORD_ONLY" and "_empty" not in each[2] for each in now[name] if each not in then)
    assert issubclass(api.DataError, ValueError) and issubclass(api.UsageError, ValueError)


@pytest.mark.parametrize("release", RELEASES)
def test_the_manifest_keeps_its_keys_and_its_account_of_the_input(released, release):
    then = json.loads(Path("manifest.json").read_text())
    assert released(f"{cases_of(release).STORED['calibrated.csv']} -o calibrated.csv").code == 0
    now = json.loads(Path("manifest.json").read_text())
    assert now.keys() >= then.keys() and now["outputs"][0].keys() >= then["outputs"][0].keys()
    assert (now["command"], now["arguments"]) == (then["command"], then["arguments"])
    for key, fact in then["inputs"][0].items():
        assert now["inputs"][0][key] == (pytest.approx(fact, rel=1e-12) if key == "control_totals" else fact)


@pytest.mark.parametrize("release", ["62bf929"])
def test_a_scaled_prophet_pocket_keeps_its_form(released, release):
    then = Path("scaled.rpt").read_bytes().split(b"\r\n")
    assert released(f"{cases_of(release).STORED['scaled.rpt']} -o scaled.rpt").code == 0
    now = Path("scaled.rpt").read_bytes().split(b"\r\n")
    frames = [[line for line in lines if not line.startswith((b"*", b"NUMLINES"))] for lines in (now, then)]
    assert frames[0] == frames[1]


@pytest.mark.parametrize("release", ["03f758a"])
@pytest.mark.parametrize(("book", "column"), [("status.csv", "status"), ("cola.csv", "cola_rate")])
def test_a_plain_script_sees_a_warning(released, release, book, column):
    """It runs in a process of its own, since pytest's handlers would hide a warning that goes nowhere."""
    script = f"from npoint_cli import api; api.value({book!r}, 'net.yaml')"
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert finished.stderr.count(f"{book}: {column} is not used") == 1
