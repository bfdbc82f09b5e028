"""Runs a page's examples, and fills in the output that it shows under them. Needs bash, and a POSIX terminal."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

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


def _run(language: str, code: str, folder: str) -> str:
    if language == "python":
        return _on_terminal([sys.executable, "-c", code], folder)
    lines = [line for line in code.splitlines() if line.startswith(("npoint", "printf"))]
    script = ["set -eo pipefail", f'npoint() {{ "{sys.executable}" -m npoint_cli "$@"; }}', *lines]
    return _on_terminal(["bash", "-c", "\n".join(script)], folder)


def with_output(text: str) -> str:
    """The page, after its examples have been run in order beside the sample files."""

    def refreshed(example: re.Match[str]) -> str:
        output = _run(example["language"], example["code"], folder)
        return (
            example[0] if example["shown"] is None else text[example.start() : example.start("shown")] + output + "```"
        )

    with tempfile.TemporaryDirectory() as folder:
        _run("sh", "npoint example . -o files.csv", folder)
        return EXAMPLE.sub(refreshed, text)
