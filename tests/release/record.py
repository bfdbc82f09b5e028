"""Pins a release: `python -m tests.release.record FOLDER`, with that release installed.

FOLDER already holds the synthetic inputs, and cases_FOLDER.py says what to run.
This adds the stored files and recorded.json.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from click.testing import CliRunner

from npoint_cli import api
from npoint_cli.cli.main import main
from tests.release import pinning


def run(line):
    done = CliRunner().invoke(main, line.split(), prog_name="npoint")
    return {"exit_code": done.exit_code, "output": done.stdout}


def record(folder):
    cases = pinning.cases_of(folder.name)
    os.chdir(folder)
    for name, line in cases.STORED.items():
        assert run(f"{line} -o {name}")["exit_code"] == 0, line
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(folder, Path(scratch) / "copy"))
        recorded = {
            "options": pinning.options(main),
            "signatures": pinning.signatures(api),
            "commands": {line: run(line) for lines in cases.COMMANDS.values() for line in lines},
            "calls": {
                name: call(api).to_csv(index=False) for calls in cases.CALLS.values() for name, call in calls.items()
            },
        }
        os.chdir(folder)
    Path("recorded.json").write_text(json.dumps(recorded, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
