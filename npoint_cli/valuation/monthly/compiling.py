"""Compiling the loop with Numba."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """It releases Python's lock, so that threads share the work. The machine code is kept for the next run."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written, so each run compiles it afresh
        return numba.njit(**options)(function)
