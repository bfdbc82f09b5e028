"""Runs a page's examples, and fills in the output that it shows under them. Needs bash, and a POSIX terminal."""

import contextlib
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from click.testing import CliRunner

from npoint_cli.cli.main import main

ROOT = Path(__file__).parent.parent
# Output that `varies` depends on which policies a pocket chose, and another processor may choose others.
EXAMPLE = re.compile(
    r"```(?P<language>sh|python)\n(?P<code>[^`]*)```\n"
    r"(?:\n<!-- output(?P<varies> varies)? -->\n```text\n(?P<shown>.*?)```)?",
    re.DOTALL,
)
_ENVIRONMENT = {"PYTHONPATH": str(ROOT), "TERM": "dumb", "COLUMNS": "112", "LINES": "50"}


def _on_terminal(command: list[str], folder: str) -> str:
    """What a user would see: the result, and then the notes."""
    screen, terminal = os.openpty()
    with tempfile.TemporaryFile() as notes:
        process = subprocess.Popen(command, cwd=folder, env=os.environ | _ENVIRONMENT, stdout=terminal, stderr=notes)
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # how Linux says that the terminal has closed
            while data := os.read(screen, 1 << 16):
                shown += data
        os.close(screen)
        failed = process.wait()
        notes.seek(0)
        shown += notes.read()
    if failed:
        raise RuntimeError(f"{command[-1]}\n{shown.decode()}")
    return shown.decode().replace("\r\n", "\n")


def _in_this_process(line: str, folder: str) -> None:
    """For a plain command whose output is not shown, which is spared the start of another Python."""
    arguments = shlex.split(line)[1:]
    # The sample job takes long, and has a test of its own.
    arguments += ["--dry-run"] * (arguments[0] == "run" and "quarter-end" in line)
    with contextlib.chdir(folder):
        done = CliRunner().invoke(main, arguments)
    if done.exit_code:
        raise RuntimeError(f"{line}\n{done.output}")


def run(language: str, code: str, folder: str, is_shown: bool = False) -> str:
    """Runs one example in a folder, and gives the output of those of its commands that may have any to show."""
    if language == "python":
        return _on_terminal([sys.executable, "-c", code], folder)
    output = ""
    for line in (line for line in code.splitlines() if line.startswith(("npoint", "printf"))):
        is_silent = not is_shown or (" -q" in line and " -o " in line)
        if line.startswith("npoint") and is_silent and not re.search(r"[|<>]", line):
            _in_this_process(line, folder)
        else:
            script = f'set -eo pipefail; npoint() {{ "{sys.executable}" -m npoint_cli "$@"; }}; {line}'
            output += _on_terminal(["bash", "-c", script], folder)
    return output


def with_output(text: str) -> str:
    """The page, after its examples have been run in order beside the sample files."""

    def refreshed(example: re.Match[str]) -> str:
        output = run(example["language"], example["code"], folder, is_shown=example["shown"] is not None)
        return (
            example[0] if example["shown"] is None else text[example.start() : example.start("shown")] + output + "```"
        )

    if not EXAMPLE.search(text):
        return text
    with tempfile.TemporaryDirectory() as folder:
        run("sh", "npoint example . -o files.csv", folder)
        return EXAMPLE.sub(refreshed, text)
