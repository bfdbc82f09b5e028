"""How many cores a run may use. The number changes how long it takes, and never what it gives."""

import contextlib
import os
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

from npoint_cli.common import limits
from npoint_cli.common.errors import UsageError
from npoint_cli.common.options import Option

VARIABLE = "NPOINT_JOBS"
# Our own threads and processes use every core, and BLAS rounds differently with its number of threads.
ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")
CONTROL_GROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")
# Two cores take under 1 GB for any valuation, so they are used however little memory there is.
_CORES_IN_ANY_MEMORY = 2

_chosen: ContextVar[int | None] = ContextVar("cores", default=None)


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except (OSError, ValueError):
        return []


def _control_groups() -> list[Path]:
    """The folder of this process's control group in version 2, and of each group above it."""
    group = Path(next((line[4:] for line in _words(MEMBERSHIP) if line.startswith("0::/")), ""))
    return [CONTROL_GROUPS / folder for folder in (group, *group.parents)]


def _memory_limits() -> Iterator[int]:
    """In bytes: the limits of any container or `ulimit -v`, and the machine's memory. Windows gives none."""
    files = [folder / "memory.max" for folder in _control_groups()]
    for path in (*files, CONTROL_GROUPS / "memory/memory.limit_in_bytes"):
        yield from (int(word) for word in _words(path) if word.isdecimal())
    if sys.platform != "win32":
        import resource

        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        yield from (limit for limit in (address_space, memory) if limit > 0)


def available() -> int:
    """The cores on which this process may run, within any container's limit, and no more than its memory allows."""
    from loky import cpu_count

    affordable = [max(limit // limits.MEMORY_FOR_A_CORE, _CORES_IN_ANY_MEMORY) for limit in _memory_limits()]
    return min([cpu_count(), *affordable])


def _resolved(jobs: object) -> int:
    given = os.environ.get(VARIABLE, "").strip() or None if jobs is None else jobs
    if given is None:
        return min(available(), limits.DEFAULT_CORES)
    if not (str(given).isdecimal() and len(str(given)) < 10 and 1 <= int(str(given)) <= limits.CORES):
        name = VARIABLE if jobs is None else Option("jobs")
        raise UsageError(f"{name} is {given!r}. Give a whole number of cores, from 1 to {limits.CORES}.")
    return int(str(given))


@contextlib.contextmanager
def using(jobs: object) -> Iterator[None]:
    """A run on `jobs` cores. If that is None, it has those of NPOINT_JOBS, or else those available."""
    token = _chosen.set(_resolved(jobs))
    try:
        yield
    finally:
        _chosen.reset(token)


def count() -> int:
    return _chosen.get() or _resolved(None)
