"""The number of cores changes no output, and a container's limit is respected."""

import os
import select
import signal
import subprocess
import sys
import threading

import loky
import pytest

from npoint_cli import api
from npoint_cli.common import cores, limits, parallel
from npoint_cli.files.formats import delimited
from sample_data import generate


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A machine of 64 cores and a terabyte, on which this process is in the control group a/b."""
    monkeypatch.delenv("NPOINT_JOBS", raising=False)
    monkeypatch.setattr(loky, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sysconf", lambda name: 1 << 20, raising=False)
    monkeypatch.setattr(cores, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(cores, "MEMBERSHIP", tmp_path / "membership")
    (tmp_path / "membership").write_text("0::/a/b\n")
    (tmp_path / "a/b").mkdir(parents=True)
    return tmp_path


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, limits.DEFAULT_CORES),
        ({"a/memory.max": str(5 << 30), "memory.max": "max"}, 5),
        ({"memory.max": str(1 << 29)}, 2),
    ],
)
def test_the_default_is_the_cores_that_a_containers_memory_allows(machine, files, expected):
    for name, text in files.items():
        (machine / name).write_text(text + "\n")
    assert cores.count() == expected


def test_the_option_overrides_the_variable_and_a_bad_number_is_refused(npoint, monkeypatch):
    monkeypatch.setenv("NPOINT_JOBS", "5")
    with cores.using(3):
        assert cores.count() == 3
    assert cores.count() == 5
    for bad in ("0", "-1", "two", "1.5", "257"):
        done = npoint(f"table show soa:42 --jobs={bad}")
        assert done.code == 2 and "--jobs is" in done.err and "from 1 to 256" in done.err
    monkeypatch.setenv("NPOINT_JOBS", "many")
    with pytest.raises(api.UsageError, match="NPOINT_JOBS is 'many'"):
        api.table_search("CSO")


def test_as_many_threads_work_at_once_as_there_are_cores():
    meeting = threading.Barrier(5, timeout=30)
    with cores.using(5):
        assert sorted(parallel.in_parallel(lambda _: meeting.wait(), range(5))) == [0, 1, 2, 3, 4]
    with cores.using(1):
        assert set(parallel.in_parallel(lambda _: threading.get_ident(), range(5))) == {threading.get_ident()}


@pytest.mark.parametrize("options", ["", "--cashflows --by product", "--per-policy", "--stress STRESSES"])
def test_any_number_of_cores_gives_the_same_valuation(npoint, root, monkeypatch, options):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 200_000)
    npoint.write("book.csv", generate.office_book(8000, 3, fractional=True))
    options = options.replace("STRESSES", str(root / "configs/stresses/solvency-ii-life.yaml"))
    runs = [npoint(f"value book.csv -b {root}/configs/office/monthly.yaml {options} --jobs {n}") for n in (1, 2, 7)]
    assert runs[0].code == 0 and runs[0].out == runs[1].out == runs[2].out


@pytest.mark.slow
def test_any_number_of_cores_gives_the_same_pocket(root):
    command = [sys.executable, "-m", "npoint_cli", "pocket", "sample_data/mixed_book.csv", "-q", "--jobs"]
    one, five = (subprocess.check_output([*command, jobs], cwd=root) for jobs in "15")
    assert one == five and one.count(b"\n") == 201


@pytest.mark.skipif(sys.platform == "win32", reason="It needs a pseudo-terminal.")
def test_compiling_is_announced_on_a_terminal_and_sigterm_does_not_wait_for_it(root, tmp_path):
    reading, terminal = os.openpty()
    line = "-m npoint_cli value sample_data/office_book.csv -b configs/office/monthly.yaml --jobs 2 -o"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, *line.split(), tmp_path / "out.csv"]
    with subprocess.Popen(command, cwd=root, env=environment, stderr=terminal) as process:
        shown = b""
        while b"Compiling the monthly" not in shown:
            assert select.select([reading], [], [], 120)[0]
            shown += os.read(reading, 4096)
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 143
    os.close(reading)
    os.close(terminal)
    assert not list(tmp_path.rglob("*value_assurances*")) and [path.name for path in tmp_path.iterdir()] == ["cache"]
