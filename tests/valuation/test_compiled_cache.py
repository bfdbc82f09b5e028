"""The cache of compiled code must never change a figure, or stop a run."""

import os
import subprocess
import sys

import pytest

from npoint_cli.valuation import payments
from npoint_cli.valuation.monthly import compiling

# Prints a result, and whether it came from the cache.
PROGRAM = """
from npoint_cli.valuation.monthly.compiling import compiled_loop

@compiled_loop
def double(number):
    return 2 * number

print(double(21), sum(double.stats.cache_hits.values()))
"""


def flipped(contents):
    return contents[:-100] + bytes([contents[-100] ^ 1]) + contents[-99:]


@pytest.mark.slow
def test_a_damaged_file_is_rebuilt_and_an_unwritable_one_is_passed_over(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment, text=True).split()

    (tmp_path / "program.py").write_text(PROGRAM)
    assert run() == ["42", "0"]
    (stored,) = (tmp_path / "cache").rglob("*.compiled")
    for damaged in (b"", flipped(stored.read_bytes())):
        stored.write_bytes(damaged)
        assert run() == ["42", "0"]
    assert run() == ["42", "1"]
    stored.unlink()
    stored.mkdir()  # even root cannot replace a folder with a file
    assert run() == ["42", "0"]


def test_the_key_changes_with_a_constant_in_another_file(monkeypatch):
    before = compiling._fingerprint()
    monkeypatch.setattr(payments, "PAYMENTS", payments.PAYMENTS[::-1])
    assert compiling._fingerprint() != before
