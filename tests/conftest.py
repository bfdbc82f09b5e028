import gc
import io
import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
import yaml
from click.testing import CliRunner
from hypothesis import settings
from threadpoolctl import threadpool_limits

from npoint_cli.cli.main import main
from sample_data import generate

ROOT = Path(__file__).parent.parent

# Each worker has a core, so further threads would only wait on each other. A test that is about cores sets its own.
for variable in ("NPOINT_JOBS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ[variable] = "1"
threadpool_limits(1)
gc.set_threshold(200_000)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def frame(self):
        assert self.code in (0, 3), self.err
        return pd.read_csv(io.StringIO(self.out), dtype={"policy_id": str})

    @property
    def warnings(self):
        return [line for line in self.err.splitlines() if line.startswith("warning: ")]

    @property
    def refusal(self):
        """Why the run was refused, without its notes and warnings."""
        self.refused()
        return "\n".join(line for line in self.err.splitlines() if not line.startswith(("note: ", "warning: ")))

    def refused(self, *words, code=1):
        """Exits with the code, says each of the words, and gives no partial result."""
        assert (self.code, self.out) == (code, ""), self.err
        assert "unexpectedly" not in self.err
        text = " ".join(self.err.split())
        for word in words:
            assert word in text, text


class Shell:
    """Runs npoint in a scratch folder."""

    def __call__(self, line, *more, stdin=None):
        done = CliRunner().invoke(main, [*line.split(), *map(str, more)], input=stdin, prog_name="npoint")
        return Result(done.exit_code, done.stdout, done.stderr)

    def write(self, name, content):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False, lineterminator="\n")
        elif isinstance(content, dict):
            content = yaml.dump(content, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper))
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def value(self, book, basis, options=""):
        self.write("book.csv", pd.DataFrame(book) if isinstance(book, list | dict) else book)
        self.write("basis.yaml", basis)
        return self(f"value book.csv -b basis.yaml {options}")

    def each(self, book, basis):
        return self.value(book, basis, "--per-policy").frame


@pytest.fixture
def npoint(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Shell()


@pytest.fixture(autouse=True)
def threads_for_reading(request, monkeypatch):
    """Files are read by several threads, whose faults these tests are there to find."""
    if request.path.parent.name in ("files", "cli") or request.path.name == "test_cores.py":
        monkeypatch.delenv("NPOINT_JOBS")


@pytest.fixture
def root():
    return ROOT


@pytest.fixture(scope="session")
def mixed():
    return generate.mixed_book(1500, seed=5, fractional=True)


@pytest.fixture
def canadian():
    path = ROOT.parent / "shared" / "data" / "canadian-joint-annuities.csv"
    if not path.exists():
        pytest.skip("The Canadian annuities are not part of the project, and are not beside it.")
    maps = (
        "--map age=EntryAgeM --map age2=EntryAgeF --set sex=M --set sex2=F --set product=last_survivor --set annuity=1"
    )
    return path, maps
