"""Compiling the loop with Numba, and keeping the machine code for the next run.

Numba's own cache notices a change only in the file that defines a function, and fails on a damaged file. This one
is keyed on all that goes into the code, checks what it reads, and is passed over where it cannot be written.
"""

import contextlib
import hashlib
import os
import pickle
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from npoint_cli.common.progress import explain_wait
from npoint_cli.valuation import payments
from npoint_cli.valuation.items import FLOWS_AND_VALUE, PRESENT_VALUES
from npoint_cli.valuation.monthly.rates import MONTHS

_CHECKSUM_BYTES = hashlib.sha256().digest_size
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


_FINGERPRINT = _fingerprint()


class _CheckedFiles:
    """A file for each compiled form of one function. It starts with a checksum of its name and its contents."""

    def __init__(self, folder: str, function: str) -> None:
        self._folder = Path(folder)
        self._function = function

    def _path(self, key: object) -> Path:
        form = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return self._folder / f"{self._function}.{_FINGERPRINT}.{form}.compiled"

    @staticmethod
    def _checksum(path: Path, contents: bytes) -> bytes:
        return hashlib.sha256(path.name.encode() + contents).digest()

    def load(self, key: object) -> Any:
        """None if the file is absent or damaged, so that the function is compiled again."""
        path = self._path(key)
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        contents = stored[_CHECKSUM_BYTES:]
        return pickle.loads(contents) if stored[:_CHECKSUM_BYTES] == self._checksum(path, contents) else None

    def save(self, key: object, compiled_code: Any) -> None:
        path = self._path(key)
        contents = dumps(compiled_code)
        for stale in self._folder.glob(f"{self._function}.*.compiled"):
            if _FINGERPRINT not in stale.name:
                stale.unlink(missing_ok=True)
        temporary = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            temporary.write_bytes(self._checksum(path, contents) + contents)
            os.replace(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)


class _CheckedCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base)

    def save_overload(self, signature: Any, compiled_code: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk, or a folder that has become read-only
            super().save_overload(signature, compiled_code)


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
    with contextlib.suppress(RuntimeError):  # no folder can be written, so each run compiles afresh
        dispatcher._cache = _CheckedCache(function)
    return dispatcher


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A step that is compiled as a part of each loop that calls it."""
    return numba.njit(inline="always")(function)
