"""Compiling the loop with Numba, and keeping the machine code for the next run.

Numba's cache notices a change only in the file that defines a function, so its folder is named by a hash of all that
goes into the code.
"""

import contextlib
import hashlib
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy
from numba.core import event

from npoint_cli.common import limits
from npoint_cli.common.progress import explain_wait
from npoint_cli.valuation import payments
from npoint_cli.valuation.monthly.rates import MONTHS
from npoint_cli.valuation.payments import FLOWS_AND_VALUE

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
    of_payments = (payments.PAYMENTS, payments.RESERVE_SIGNS, list(payments.Due), list(payments.When), FLOWS_AND_VALUE)
    constants = (of_payments, MONTHS, limits.DECREMENTS)
    versions = (numba.__version__, llvmlite.__version__, numpy.__version__)
    return hashlib.sha256(repr((sources, constants, versions)).encode()).hexdigest()[:16]


_CACHE = Path(numba.config.CACHE_DIR or Path(__file__).parent / "__pycache__") / f"npoint-{_fingerprint()}"

_setting_cache = threading.RLock()


class _CompilingNotice(event.Listener):
    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"].py_func.__module__.startswith(__package__):
            explain_wait("Compiling the monthly projection, which takes about 20 seconds. Later runs will not need to.")

    def on_end(self, compiling: Any) -> None:
        """Numba requires this method."""


event.register("numba:compile", _CompilingNotice())


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """A step that only compiled code calls. It needs no way in from Python, which would take long to compile."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def uncounted(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `compiled`, for a step that makes and returns no array. It is spared counting the references to those it uses.

    Numba's own sorting and string routines are compiled in the same way.
    """
    return numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)


def summing(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `compiled`, for a step that adds up payments. None is NaN, so one whose event has no chance is left out."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS | {"fastmath": _OPTIONS["fastmath"] | {"nnan"}})(function)


def compiled_loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """A loop that Python calls. It releases Python's lock, so that threads share the work."""
    return _with_cache(numba.njit(nogil=True, **_OPTIONS)(function))


def compiled_formulas(function: Callable[..., Any]) -> Any:
    """A contract's formulas, which a loop calls by their address. So new ones do not compile that loop again."""
    vector = numba.float64[::1]
    signature = numba.void(numba.float64[:, ::1], numba.int64, numba.int64, vector, vector, numba.boolean)
    with _cache_folder():
        try:
            return numba.cfunc(signature, error_model="numpy", cache=True)(function)
        except RuntimeError:  # no folder can be written
            return numba.cfunc(signature, error_model="numpy")(function)


def _with_cache(dispatcher: Any) -> Any:
    with _cache_folder(), contextlib.suppress(RuntimeError):  # if no folder can be written, each run compiles afresh
        dispatcher.enable_caching()
    return dispatcher


@contextlib.contextmanager
def _cache_folder() -> Iterator[None]:
    # The setting is put back, since it is also that of the caller's own compiled code.
    with _setting_cache:
        callers_cache = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(_CACHE)
        try:
            yield
        finally:
            numba.config.CACHE_DIR = callers_cache


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A step that is compiled as a part of each loop that calls it."""
    return numba.njit(inline="always")(function)
