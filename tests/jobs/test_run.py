"""A job gives what its commands give, and its folder gets everything or nothing."""

import errno
import hashlib
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from npoint_cli import api
from npoint_cli.common import limits
from npoint_cli.files.output import staging
from npoint_cli.jobs import pack_files

JOB = """title: ${name} <b>
parameters: {name: Q4, rate: 1%}
defaults:
  book: book.csv
  basis: basis.yaml
  as_at: 2025-12-31
steps:
  reserve: {command: value, by: product, stress: {up: {interest: "${rate}"}}}
  points: {command: pocket, method: corners, basis: null}
  test:
    command: check
    pocket: {step: points}
    inforce: book.csv
    tolerance: reserve=50%
  each policy: {command: value, per_policy: true, where: {sex: F}}
"""
RUN = "run q/job.yaml -o out"


@pytest.fixture
def job(npoint, mixed):
    Path("q").mkdir()
    npoint.write("q/book.csv", mixed[:300].drop(columns="region"))
    npoint.write("q/basis.yaml", {"interest": "3%", "mortality": "soa:42"})
    npoint.write("q/job.yaml", JOB)
    return npoint


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def both_folders():
    return contents(), contents("out-data")


def test_each_step_gives_what_its_command_gives(job):
    done = job(f"{RUN} --strict --with rate=2%")
    assert done.code == 0 and done.out.endswith(f"{Path('out/index.html')}\n") and "Step 3 of 4: test" in done.err
    job.write("up.yaml", {"up": {"interest": "2%"}})
    lines = {
        "reserve": "value q/book.csv -b q/basis.yaml --by product --stress up.yaml",
        "points": "pocket q/book.csv --method corners",
        "test": "check out-data/points.csv --inforce q/book.csv -b q/basis.yaml",
        "each policy": "value q/book.csv -b q/basis.yaml --per-policy --where sex=F",
    }
    files, data = both_folders()
    for name, line in lines.items():
        assert (files | data)[f"{name}.csv"].decode() == job(line).out
    sheets = pd.read_excel("out/pack.xlsx", sheet_name=None, engine="openpyxl")
    assert list(sheets) == ["pack", "reserve", "test"] and set(data) == {
        "points.csv",
        "each policy.csv",
        "manifest.json",
    }
    for name in ("reserve", "test"):
        pd.testing.assert_frame_equal(sheets[name], pd.read_csv(f"out/{name}.csv"), check_dtype=False)
    for held in (files, data):
        listed = {entry["path"]: entry["sha256"] for entry in json.loads(held.pop("manifest.json"))["outputs"]}
        assert listed == {name: hashlib.sha256(content).hexdigest() for name, content in held.items()}
    assert {name for name in files if name.endswith("html")} == {"index.html", "reserve.html", "test.html"}
    index = files["index.html"].decode()
    reserve = job("value q/book.csv -b q/basis.yaml").frame.reserve[0]
    for words in (
        "Q4 &lt;b&gt;",
        "Valuation date: 2025-12-31",
        f"{reserve:,.0f}",
        'href="test.html"',
        "../out-data/each%20policy.csv",
    ):
        assert words in index
    assert api.run("q/job.yaml", "again/out", with_={"rate": "2%"}).step.tolist() == list(lines)
    assert (contents("again/out"), contents("again/out-data")) == both_folders()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("tolerance:", "tolerence:", ["line 14", "Did you mean tolerance?"]),
        ("inforce: book.csv", "inforce: lost.csv", ["line 13", "lost.csv"]),
        ("{step: points}", "{step: each policy}", ["line 12", "does not come before"]),
        ("{step: points}", "{step: point}", ["line 12", "Did you mean points?"]),
        ("as_at:", "as_of:", ["line 6", "no step takes this key"]),
        ("2025-12-31", "2025-13-31", ["line 6", "calendar"]),
        ("tolerance: reserve=50%", "cte: 70", ["line 14", "`cte` needs `paths`"]),
        ("per_policy: true", "per_policy: perhaps", ["line 15", "not known"]),
        ("method: corners, basis: null", "results: book.csv", ["line 5", "`basis: null`"]),
        ("interest:", "intrest:", ["line 8", "Did you mean interest?"]),
        ("${name}", "${other}", ["line 1", "no value"]),
        ("command: check", "command: rm", ["line 11", "not known"]),
        ("  test:", "  ../test:", ["line 10", "cannot name"]),
        ("  test:", "  Index:", ["line 10", "cannot name"]),
        ("  test:", "  Points:", ["line 10", "only in case"]),
        ("tolerance: reserve=50%", "report: ../page.html", ["line 14", "only in its own folder"]),
        ("tolerance: reserve=50%", "report: reserve.csv", ["line 14", "another output"]),
    ],
    ids=range(17),
)
def test_a_fault_is_found_at_its_line_before_any_step_runs(job, old, new, words):
    job.write("q/job.yaml", JOB.replace(old, new))
    done = job(RUN)
    done.refused("job.yaml", *words)
    assert "Step 1" not in done.err and not list(Path().glob("out*"))


def test_parameters_stay_text(job):
    name = "=1+1\n${rate}: {x"
    api.run("q/job.yaml", "out", with_={"name": name})
    cell = openpyxl.load_workbook("out/pack.xlsx")["pack"]["B1"]
    assert (cell.value, cell.data_type) == (f"{name} <b>", "s")
    job(f"{RUN} --with rat=1").refused("Did you mean rate?", code=2)


def test_a_dry_run_lists_the_steps_and_writes_nothing(job, monkeypatch):
    assert job(f"{RUN} --dry-run").frame.command.tolist() == ["value", "pocket", "check", "value"]
    assert job("run q/job.yaml --dry-run").code == 0 and not Path("out").exists()
    monkeypatch.setattr(limits, "STEPS", 3)
    job(f"{RUN} --dry-run").refused("limit of 3")


def test_a_failure_leaves_last_quarters_folder_as_it_was(job, monkeypatch, mixed):
    job(RUN)
    before = both_folders()
    line = f"{RUN} --with rate=2%"
    with monkeypatch.context() as patch:
        patch.setattr(pack_files, "pack_workbook", lambda *_: os.kill(os.getpid(), signal.SIGTERM))
        assert job(line).code == 143 and both_folders() == before

    def fails_on_the_third(draft, target, done=[]):  # noqa: B006
        done.append(target)
        if len(done) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        draft.replace(target)

    with monkeypatch.context() as patch:
        patch.setattr(staging, "_rename", fails_on_the_third)
        assert job(line).code == 1 and both_folders() == before
    job.write("q/book.csv", mixed[:300].assign(sum_assured="x"))
    job(line).refused("book.csv, line 2", "stops the step reserve")
    assert both_folders() == before


@pytest.mark.skipif(os.name != "posix", reason="It sends itself a signal.")
@pytest.mark.parametrize("renames", [1, 5, 11, 12])
def test_a_signal_after_any_rename_leaves_last_quarters_pack_whole(job, monkeypatch, renames):
    """The job loses a step, so that some files are also to be removed."""
    job(RUN)
    before = both_folders()
    job.write("q/job.yaml", JOB.replace("  test:", "  trial:"))
    done = []

    def rename(draft, target):
        done.append(draft.replace(target))
        if len(done) >= renames:
            os.kill(os.getpid(), signal.SIGTERM)

    monkeypatch.setattr(staging, "_rename", rename)
    assert job(f"{RUN} --with rate=2%").code == 143 and both_folders() == before


def test_a_second_job_may_not_write_to_the_same_folder(job, monkeypatch):
    job.write("q/other.yaml", "steps: {only: {command: value, book: book.csv, basis: basis.yaml}}")
    meanwhile, workbook = [], pack_files.pack_workbook

    def with_a_rival(pack):
        rival = [sys.executable, "-m", "npoint_cli", "run", "q/other.yaml", "-o", "out"]
        meanwhile.append(subprocess.run(rival, capture_output=True, text=True))
        return workbook(pack)

    with monkeypatch.context() as patch:
        patch.setattr(pack_files, "pack_workbook", with_a_rival)
        assert job(RUN).code == 0
    assert meanwhile[0].returncode == 1 and "another job is writing" in meanwhile[0].stderr
    before = both_folders()
    job("run q/other.yaml -o out").refused("another job, job.yaml")
    assert both_folders() == before and "only.csv" not in before[0]


def test_warnings_and_broken_tolerances_are_in_the_pack_and_the_exit_code(job, mixed):
    job.write("q/book.csv", mixed[:300].drop(columns="region").assign(korotus=[0, 0.02, 0.03] * 100))
    job.write("q/job.yaml", JOB.replace("steps:", "  watch: korotus\nsteps:"))
    job(f"{RUN} --strict").refused("korotus", "--strict")
    assert not Path("out").exists()
    job.write("q/job.yaml", Path("q/job.yaml").read_text().replace("50%", "0.000001%"))
    done = job(f"{RUN} -q")
    index = Path("out/index.html").read_text()
    assert (
        (done.code, done.out) == (3, "")
        and "fail their tests: test" in index
        and len(re.findall(r"<p>reserve, [\w ,]+: q/book.csv: korotus", index)) == 1
    )
    with pytest.raises(api.ToleranceError), pytest.warns(api.NpointWarning, match="In the step"):
        api.run("q/job.yaml", "out")


def test_only_files_that_a_job_wrote_are_replaced_or_removed(job):
    Path("out").mkdir()
    Path("out/test.csv").write_text("mine")
    job(RUN).refused("test.csv", "no job wrote this")
    Path("out/test.csv").rename("out/notes.csv")
    job(RUN)
    job.write("q/job.yaml", JOB.replace("  test:", "  trial:"))
    edited = [Path(name) for name in ("out/test.html", "out/reserve.csv", "out-data/points.csv")]
    for path in edited:
        path.write_text("signed")
    job(RUN).refused(*(f"{path}: this has been edited" for path in edited))
    for path in edited:
        assert path.read_text() == "signed"
        path.unlink()
    assert job(RUN).code == 0
    assert contents()["notes.csv"] == b"mine" and "test.csv" not in contents()
    job.write("q/job.yaml", JOB.replace("{step: points}", "../out-data/points.csv"))
    job(RUN).refused("line 12", "would be lost")


def test_the_data_folder_goes_when_the_job_has_no_more_use_for_it(job):
    job(RUN)
    job.write("q/job.yaml", JOB.partition("  points:")[0])
    assert job(RUN).code == 0 and not Path("out-data").exists()


def test_the_shipped_job_passes_strict_and_its_figures_agree(npoint):
    npoint("example .")
    done = npoint("run configs/jobs/quarter-end.yaml -o pack --strict")
    steps = pd.read_csv("pack/movement.csv").set_index("step").reserve
    assert done.code == 0 and steps["closing"] == pytest.approx(pd.read_csv("pack/reserve.csv").reserve.sum())
    capital, margin = pd.read_csv("pack/capital.csv").change.iloc[-2:]
    for figure in (steps["closing"], steps["closing"] - steps["opening"], capital, margin):
        assert f"{figure:,.0f}" in done.out and f"{figure:,.0f}" in Path("pack/index.html").read_text()
    births = pd.read_csv("pack-data/points.csv").filter(regex="(?i)dob|birth").iloc[:, 0].dropna()
    spellings = {*births, *pd.to_datetime(births, dayfirst=True).dt.strftime("%Y-%m-%d")}
    text = "".join(file.read_text() for file in Path("pack").iterdir() if file.suffix != ".xlsx")
    text += "".join(sheet.to_csv() for sheet in pd.read_excel("pack/pack.xlsx", sheet_name=None).values())
    assert len(births) == 200 and not [day for day in spellings if day in text]
    assert "BRANCH" in Path("pack/index.html").read_text().partition("Ignored columns")[2]
