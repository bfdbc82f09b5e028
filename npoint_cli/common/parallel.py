"""Work shared among threads, with results in a fixed order."""

import contextlib
import contextvars
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Generic, TypeVar

from npoint_cli.common import cores
from npoint_cli.common.progress import report_progress

Item = TypeVar("Item")
Result = TypeVar("Result")

# The items that are read ahead, so that a thread never waits for its next.
_ITEMS_AHEAD = 2
# An entry for each thread that is at work on an item.
_busy_threads: set[int] = set()
# Set when a signal has stopped the run. Its threads are then not waited for, since one may be compiling.
stopping = threading.Event()
# Work that is on one of the threads already is not divided again.
_shared_already = contextvars.ContextVar("shared_already", default=False)


class cached(Generic[Result]):
    """As functools.cached_property, which in Python 3.11 lets only one thread at a time compute it, for any object."""

    def __init__(self, compute: Callable[[Any], Result]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> Result:
        return instance.__dict__.setdefault(self._compute.__name__, self._compute(instance))


def _on_thread(work: Callable[[Item], Result], item: Item) -> Result:
    _shared_already.set(True)
    _busy_threads.add(threading.get_ident())
    try:
        return work(item)
    finally:
        _busy_threads.discard(threading.get_ident())


@contextlib.contextmanager
def _pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    pool = ThreadPoolExecutor(threads)
    try:
        yield pool
    finally:
        pool.shutdown(wait=not stopping.is_set(), cancel_futures=True)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item], ahead: int = _ITEMS_AHEAD) -> Iterator[Result]:
    """Results in the order of their items. At most one item for each core, and `ahead` more, are held at once."""
    threads = cores.count()
    if _shared_already.get() or threads == 1:
        yield from map(work, items)
        return
    waiting: deque[Future[Result]] = deque()
    with _pool(threads) as pool:
        for item in items:
            waiting.append(pool.submit(contextvars.copy_context().run, _on_thread, work, item))
            if len(waiting) >= threads + ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def spare_cores() -> int:
    """This thread's core, and those that no other thread is using."""
    return max(1, cores.count() - len(_busy_threads - {threading.get_ident()}))


def side_by_side(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """For work that holds no lock. It is shared among the spare cores, even if it is on a thread already."""
    helpers = min(len(items), spare_cores()) - 1
    if helpers < 1:
        return [work(item) for item in items]
    with _pool(helpers) as pool:
        others = [pool.submit(contextvars.copy_context().run, _on_thread, work, item) for item in items[1:]]
        return [work(items[0]), *(other.result() for other in others)]


def with_progress(step: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The results of `in_parallel`, for a step whose progress is shown."""
    results = []
    for result in in_parallel(work, items):
        results.append(result)
        report_progress(step, len(results) / len(items))
    return results
