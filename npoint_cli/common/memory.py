"""What glibc does with memory that has been freed. Elsewhere these do nothing."""

import ctypes
import sys

# The numbers of mallopt's options, from malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)


def keep_freed_memory() -> None:
    """glibc returns each large array to the system when it is freed, and faulting it back halves our speed."""
    _call("mallopt", _TRIM_THRESHOLD, 48 << 20)
    _call("mallopt", _MMAP_THRESHOLD, 32 << 20)
    _call("mallopt", _ARENA_MAX, 3)


def release_freed_memory() -> None:
    """For the end of a stage. What its threads have freed would otherwise be of no use to any other."""
    _call("malloc_trim", 0)
