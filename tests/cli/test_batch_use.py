import csv
import hashlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

BASIS = {"interest": "3%", "mortality": "soa:256"}
NPOINT = [sys.executable, "-m", "npoint_cli"]
VALUE = [*NPOINT, "value", "book.csv", "-b", "basis.yaml"]
TEXTS = ["=1+1", "[bold]x[/oops]", "\x1b[31mred", "@SUM(A1)", "-5", "Zoë"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, pipes and resource limits")


@pytest.fixture
def ready(npoint, mixed):
    npoint.value(mixed, BASIS)
    npoint.write("out.csv", "earlier")
    return npoint


def untouched():
    return Path("out.csv").read_text() == "earlier" and sorted(os.listdir()) == ["basis.yaml", "book.csv", "out.csv"]


def test_a_failure_leaves_the_earlier_file_and_no_litter(ready, mixed):
    ready.value(mixed.assign(duration=-1), BASIS, "-o out.csv --manifest m.json").refused("negative")
    assert untouched()


@posix
def test_a_full_disk_leaves_the_earlier_file(ready):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    done = subprocess.run([*VALUE, "--per-policy", "-o", "out.csv"], preexec_fn=limit, capture_output=True, text=True)
    assert done.returncode == 1 and "Traceback" not in done.stderr and untouched()


@posix
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_the_earlier_file(ready, number):
    command = [*NPOINT, "value", "-", "-b", "basis.yaml", "-o", "out.csv"]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while untouched() and process.poll() is None:
            time.sleep(0.05)
        time.sleep(0.2)
        process.send_signal(number)
        assert (process.wait(), process.stderr.read()) == (128 + number, b"")
    assert untouched()


def test_an_output_that_is_an_input_is_refused(ready):
    ready.write("q.csv", "age,q\n0,1\n")
    ready.write("own.yaml", {"interest": "3%", "mortality": "q.csv"})
    for line in ("-b basis.yaml -o ./book.csv", "-b basis.yaml --rejects book.csv", "-b own.yaml -o q.csv"):
        ready(f"value book.csv {line}").refused("also an input", code=2)


@posix
def test_devices_pipes_and_a_bare_environment(ready):
    expected = ready("value book.csv -b basis.yaml").out.encode()
    bare = {"LC_ALL": "C", "TZ": "Pacific/Apia", "HOME": "/nonexistent"}
    assert subprocess.run([*VALUE, "-o", "/dev/stdout"], env=bare, capture_output=True).stdout == expected
    os.mkfifo("pipe")
    with subprocess.Popen([*VALUE, "-o", "pipe"]):
        assert Path("pipe").read_bytes() == expected


@posix
def test_a_closed_pipe_is_quiet(ready):
    with subprocess.Popen([*VALUE, "--per-policy", "-q"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_the_manifest_ties_the_run_to_its_inputs(ready, mixed):
    ready("value book.csv -b basis.yaml -o out.csv --manifest m.json")
    manifest = json.loads(Path("m.json").read_text())
    files = {entry["path"]: entry for entry in manifest["inputs"] + manifest["outputs"]}
    for name in ("book.csv", "basis.yaml", "out.csv"):
        assert files[name]["sha256"] == hashlib.sha256(Path(name).read_bytes()).hexdigest()
    assert (files["book.csv"]["rows"], files["book.csv"]["control_totals"]["sum_assured"]) == (
        len(mixed),
        mixed.sum_assured.sum(),
    )
    assert manifest["arguments"][0] == "book.csv"


def test_users_text_stays_text_in_every_format(npoint, mixed):
    book = mixed[:6].assign(region=TEXTS)
    assert set(npoint.value(book, BASIS, "--by region").frame.region) == {"'=1+1", "'@SUM(A1)", *TEXTS[1:3], *TEXTS[4:]}
    assert {row["region"] for row in json.loads(npoint.value(book, BASIS, "--by region --format json").out)} == set(
        TEXTS
    )
    table = npoint.value(book, BASIS, "--by region --format table").out
    assert "[bold]x[/oops]" in table and "\\x1b[31mred" in table and "\x1b" not in table
    npoint.value(book, BASIS, "--by region -o out.xlsx")
    rows = CalamineWorkbook.from_path("out.xlsx").get_sheet_by_index(0).to_python()
    assert {"=1+1", "-5"} < {row[1] for row in rows} and isinstance(rows[1][-2], float)
    assert "=1+1" in npoint("pocket book.csv").frame.region.tolist()
    assert "\x1b" not in npoint.value(book.assign(product=TEXTS), BASIS).err


def test_csv_and_json_hold_the_same_numbers_exactly(ready):
    as_json = json.loads(ready("value book.csv -b basis.yaml --by sex --format json").out)
    as_csv = csv.DictReader(ready("value book.csv -b basis.yaml --by sex").out.splitlines())
    assert [float(row["reserve"]) for row in as_csv] == [row["reserve"] for row in as_json]


@pytest.mark.parametrize(
    "line",
    [
        "pocket book.csv --points 99999",
        "moments book.csv --order 99",
        "check a --results b --tolerance 3",
        "value book.csv",
        "pocket book.csv --centre 2",
        "value - -b -",
    ],
)
def test_bad_usage_exits_2(ready, line):
    assert ready(line, stdin="interest: 3%\nmortality: soa:256\n").code == 2


def test_example_writes_files_that_run_and_never_replaces_changes(npoint):
    npoint("example demo")
    assert len(npoint("value demo/sample_data/annuity_book.csv -b demo/configs/annuities").frame) == 2
    npoint.write("demo/configs/assurances/om.yaml", "mine")
    npoint("example demo").refused("om.yaml")


def test_the_manifests_method_changes_with_any_tuned_constant(npoint, monkeypatch):
    def method():
        npoint.value(
            [{"product": "annuity", "age": 70, "annuity": 1}],
            {"interest": "3%", "mortality": "soa:42"},
            "--manifest m.json",
        )
        return json.loads(Path("m.json").read_text())["method"]

    before = method()
    monkeypatch.setattr("npoint_cli.common.tuning.ROUNDS", 41)
    assert len(before) == 8 and method() != before
