"""What differs on Windows, simulated."""

import contextvars
import errno
import io
import os
import signal
import stat
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from npoint_cli.cli import invocation, main
from npoint_cli.common import options
from npoint_cli.files.output import staging

BASIS = {"interest": "3%", "mortality": "soa:256"}
VALUE = "value book.csv -b basis.yaml -o out.csv"


@pytest.fixture
def windows(npoint, mixed, monkeypatch):
    """A file that is read-only, or `held` by another program, can be neither deleted nor replaced."""
    npoint.value(mixed[:50], BASIS)
    npoint.write("out.csv", "earlier")
    npoint.held, npoint.pauses = set(), []
    unlink, replace = Path.unlink, Path.replace

    def refuse(path):
        if path.exists() and (not path.stat().st_mode & stat.S_IWRITE or any(map(path.samefile, npoint.held))):
            raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "unlink", lambda path, **options: refuse(path) or unlink(path, **options))
    monkeypatch.setattr(Path, "replace", lambda path, target: refuse(Path(target)) or replace(path, target))

    class System:
        platform = "win32"

        def __getattr__(self, name):
            return getattr(sys, name)

    for module in (staging, options, main):
        monkeypatch.setattr(module, "sys", System())
    monkeypatch.setattr(staging, "time", SimpleNamespace(sleep=npoint.pauses.append))
    return npoint


def untouched():
    return Path("out.csv").read_text() == "earlier" and sorted(os.listdir()) == ["basis.yaml", "book.csv", "out.csv"]


def test_an_output_that_excel_holds_open(windows):
    windows.held.add("out.csv")
    windows(f"{VALUE} --manifest m.json").refused("out.csv", "Excel")
    assert untouched()


def test_an_output_that_a_scanner_holds_for_a_moment(windows, monkeypatch):
    windows.held.add("out.csv")
    monkeypatch.setattr(staging.time, "sleep", lambda seconds: windows.held.clear())
    assert windows(VALUE).code == 0 and pd.read_csv("out.csv").policies[0] == 50 and len(os.listdir()) == 3


def test_a_read_only_output_leaves_no_temporary_file(windows):
    os.chmod("out.csv", stat.S_IREAD)
    windows(VALUE).refused("read-only")
    assert untouched() and not os.stat("out.csv").st_mode & stat.S_IWRITE


@pytest.mark.parametrize(("number", "raised"), [(errno.EINVAL, BrokenPipeError), (errno.ENOSPC, OSError)])
def test_a_closed_pipe_is_an_invalid_argument(windows, monkeypatch, number, raised):
    def write(data):
        raise OSError(number, os.strerror(number))

    outputs = staging.Staging()
    outputs.open("-").write(b"figures")
    outputs.open("out.csv").write(b"later")
    monkeypatch.setattr(sys, "stdout", SimpleNamespace(buffer=SimpleNamespace(write=write)))
    with pytest.raises(OSError) as caught:
        outputs.commit()
    assert caught.type is raised and untouched() == (raised is OSError)


@pytest.mark.skipif(os.name != "posix", reason="borrows a signal")
def test_ctrl_break_leaves_the_earlier_file(windows, monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR1, raising=False)
    monkeypatch.delattr(signal, "SIGHUP")
    monkeypatch.setattr(invocation.Invocation, "write", lambda *given, **named: signal.raise_signal(signal.SIGUSR1))
    assert windows(VALUE).code == 128 + signal.SIGUSR1 and untouched()


def test_wildcards_are_expanded_only_in_the_names_of_inputs(npoint, mixed):
    for name, rows in (("part[a]2.csv", mixed[20:50]), ("part[a]1.csv", mixed[:20]), ("~$part.csv", mixed[:5])):
        npoint.write(name, rows.assign(region="*.csv"))
    for name in ("b.yaml", "a.yaml"):
        npoint.write(name, BASIS)
    for books in ("*.csv", "part[a]?.csv"):
        each = npoint(f"value {books} -b *.yaml --per-policy --where region=*.csv").frame
        assert list(each.basis) == ["a"] * 50 + ["b"] * 50 and list(each.policy_id[:50]) == list(mixed.policy_id[:50])
    npoint("value *.txt -b a.yaml").refused("*.txt", "Check the path")
    npoint("check *.csv --inforce *.csv -b a.yaml").refused("matches 2 files", code=2)


def test_an_old_code_page_on_the_streams(windows, mixed, monkeypatch):
    windows.write("book.csv", mixed[:5].assign(region="Łódź", 備考="x"))
    streams = {name: io.TextIOWrapper(io.BytesIO(), "cp1252") for name in ("stdout", "stderr")}
    with monkeypatch.context() as patch:
        for name, stream in streams.items():
            patch.setattr(sys, name, stream)
        patch.setattr(sys, "argv", ["npoint", "value", "*.csv", "-b", "b*.yaml", "--by", "region"])
        patch.setattr(os, "environ", dict(os.environ))
        patch.setattr(main, "gc", SimpleNamespace(set_threshold=int, freeze=int))
        os.remove("out.csv")
        with pytest.raises(SystemExit, match="0"):
            contextvars.copy_context().run(main.run)
    assert "Łódź" in streams["stdout"].buffer.getvalue().decode()
    assert "備考" in streams["stderr"].buffer.getvalue().decode()


def test_a_remedy_is_quoted_for_cmd(windows, mixed):
    assert '--code "product:With Profits=PRODUCT"' in windows.value(mixed[:5].assign(product="With Profits"), BASIS).err


def test_a_drive_that_numbers_every_file_0(windows, mixed, monkeypatch):
    def unnumbered(call):
        def status(*given, **options):
            real = call(*given, **options)
            return os.stat_result((real.st_mode, 0, *real[2:]), {"st_mtime_ns": real.st_mtime_ns})

        return status

    windows.write("more.csv", mixed[50:60])
    for name in ("stat", "fstat"):
        monkeypatch.setattr(os, name, unnumbered(getattr(os, name)))
    monkeypatch.setattr(staging, "_keep_earlier", lambda target, earlier: None)
    assert windows("value book.csv more.csv -b basis.yaml").frame.policies[0] == 60
    assert windows("value book.csv -b basis.yaml -o more.csv").code == 0
    windows("value book.csv -b basis.yaml -o ./book.csv").refused("also an input", code=2)


def test_a_scaled_basis_on_another_drive(npoint, root, monkeypatch):
    def relpath(*paths):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    npoint.write("basis.yaml", BASIS)
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", relpath)
        line = "experience -b basis.yaml --prior gamma:100,100 --write-basis scaled.yaml"
        assert npoint(line, root / "sample_data" / "experience.csv").code == 0
    assert npoint("integrate -b scaled.yaml --age 40").code == 0
