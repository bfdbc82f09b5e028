"""The cache of compiled code must never serve code that is out of date."""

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


@pytest.mark.slow
def test_compiled_code_is_kept_in_a_folder_that_is_named_by_its_source(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment, text=True).split()

    (tmp_path / "program.py").write_text(PROGRAM)
    assert run() == ["42", "0"]
    assert run() == ["42", "1"]
    assert [folder.name for folder in (tmp_path / "cache").iterdir()] == [f"npoint-{compiling._fingerprint()}"]


def test_the_key_changes_with_a_constant_in_another_file(monkeypatch):
    before = compiling._fingerprint()
    monkeypatch.setattr(payments, "PAYMENTS", payments.PAYMENTS[::-1])
    assert compiling._fingerprint() != before
