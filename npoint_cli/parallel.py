"""Work shared between two threads, with results in a fixed order."""

import contextvars
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

THREADS = 2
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
    return work(item)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item], most: int = THREADS + 2) -> Iterator[Result]:
    """Results in the order of their items, with at `most` so many in hand at once."""
    if _shared_already.get():
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(THREADS)
    waiting: deque[Future[Result]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(contextvars.copy_context().run, _on_thread, work, item))
            if len(waiting) >= most:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def side_by_side(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """A thread for each item, for work that holds no lock. It is divided even if it is on a thread already."""
    if len(items) == 1:
        return [work(items[0])]
    with ThreadPoolExecutor(len(items) - 1) as pool:
        others = [pool.submit(contextvars.copy_context().run, work, item) for item in items[1:]]
        return [work(items[0]), *(other.result() for other in others)]
