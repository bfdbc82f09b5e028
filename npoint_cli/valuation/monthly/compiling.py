"""Compiling the loop with Numba, and keeping the machine code for the next run.

Numba's cache notices a change only in the file that defines a function, so its folder is named by a hash of all that
goes into the code.
"""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy
from numba.core import event

from npoint_cli.common.progress import explain_wait
from npoint_cli.valuation import payments
from npoint_cli.valuation.monthly.rates import MONTHS
from npoint_cli.valuation.payments import FLOWS_AND_VALUE, PRESENT_VALUES

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # Sums may be taken in any order, so that the processor can do several months at once.
    "fastmath": {"reassoc", "contract", "nsz"},
    # Otherwise the run that compiles calls other copies of the steps than later runs do, and rounds differently.
    "forceinline": True,
    "no_cfunc_wrapper": True,
}


def _fingerprint() -> str:
    """A hash of the loop's source, of each constant that it takes from elsewhere, and of the compiler's version."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    constants = (payments.PAYMENTS, payments.RESERVE_SIGNS, list(payments.Due), FLOWS_AND_VALUE, PRESENT_VALUES, MONTHS)
    versions = (numba.__version__, llvmlite.__version__, numpy.__version__)
    return hashlib.sha256(repr((sources, constants, versions)).encode()).hexdigest()[:16]


_CACHE = Path(numba.config.CACHE_DIR or Path(__file__).parent / "__pycache__") / f"npoint-{_fingerprint()}"


class _CompilingNotice(event.Listener):
    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"].py_func.__module__.startswith(__package__):
            explain_wait("Compiling the monthly projection, which takes about 10 seconds. Later runs will not need to.")

    def on_end(self, compiling: Any) -> None:
        """Numba requires this method."""


event.register("numba:compile", _CompilingNotice())


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """A step that only compiled code calls. It needs no way in from Python, which would take long to compile."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def compiled_loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """A loop that Python calls. It releases Python's lock, so that threads share the work."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    # The setting is put back, since it is also that of the caller's own compiled code.
    callers_cache = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_CACHE)
    with contextlib.suppress(RuntimeError):  # no folder can be written, so each run compiles afresh
        dispatcher.enable_caching()
    numba.config.CACHE_DIR = callers_cache
    return dispatcher


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A step that is compiled as a part of each loop that calls it."""
    return numba.njit(inline="always")(function)
