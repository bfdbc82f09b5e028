"""Work that is shared among processes, because it is so many small steps that threads would only wait on each other.

A helper is a Python that reads work from one pipe and writes results to another. So it ends when this process does,
however that ends, and it needs no shared memory and no guard in the caller's script. Work that a helper cannot do, or
is not yet ready for, is done here instead, and gives the same result.
"""

import contextlib
import operator
import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from npoint_cli.common import cores
from npoint_cli.common.memory import keep_freed_memory, release_freed_memory
from npoint_cli.common.parallel import with_progress

Item = TypeVar("Item")
Result = TypeVar("Result")
# Where a piece of work is done: in this process, or in a helper. It is given the work and its item.
Place = Callable[[Callable[[Any], Any], Any], Any]

# The most that Linux allows by default. With its usual 64 kB, sending a large array is mostly waiting.
_PIPE_BYTES = 1 << 20


def serve() -> None:
    """A helper's whole life. It stops at any warning, so that the work is done again where the user will see it."""
    keep_freed_memory()
    warnings.simplefilter("error", RuntimeWarning)
    work = None
    while True:
        new_work, item = pickle.load(sys.stdin.buffer)
        work = new_work or work
        pickle.dump(work(item), sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)  # type: ignore[misc]
        sys.stdout.buffer.flush()


class _Helper:
    def __init__(self) -> None:
        # It finds the same modules as this process. -P keeps it from looking in the working folder too.
        settings = cores.ONE_BLAS_THREAD | {
            cores.VARIABLE: "1",
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }
        self._process = subprocess.Popen(
            [sys.executable or "", "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            pipesize=_PIPE_BYTES,
            env=os.environ | settings,
        )
        self._work: object = None

    def do(self, work: Callable[[Item], Result], item: Item) -> Result:
        """The work may be large, so it is sent only if it is not the same as the last."""
        requests, results = self._process.stdin, self._process.stdout
        assert requests and results
        pickle.dump((None if work == self._work else work, item), requests, pickle.HIGHEST_PROTOCOL)
        requests.flush()
        self._work = work
        return pickle.load(results)

    def stop(self) -> None:
        with contextlib.suppress(OSError), self._process:
            self._process.kill()


class _Team:
    """This process, and a helper for each further core."""

    def __init__(self) -> None:
        self._free: SimpleQueue[Place] = SimpleQueue()
        self._free.put(operator.call)
        self._helpers: list[_Helper] = []
        self._unstarted = cores.count() - 1
        self._starting = threading.Lock()

    def start_helper(self, module: str) -> None:
        with self._starting, contextlib.suppress(OSError):
            if self._unstarted:
                self._unstarted -= 1
                self._helpers.append(_Helper())
                threading.Thread(target=self._admit, args=(self._helpers[-1], module), daemon=True).start()

    def _admit(self, helper: _Helper, module: str) -> None:
        """It is given no work until it has imported the `module`, which takes a third of a second."""
        with contextlib.suppress(Exception):
            helper.do(_import, module)
            self._free.put(helper.do)

    def do(self, work: Callable[[Item], Result], item: Item) -> Result:
        if self._free.empty():
            self.start_helper(getattr(work, "func", work).__module__)
        # A helper that fails is not used again. Any fault of the work itself is then raised here.
        while (place := self._free.get()) is not operator.call:
            with contextlib.suppress(Exception):
                result = place(work, item)
                self._free.put(place)
                return result
        try:
            return work(item)
        finally:
            self._free.put(place)

    def tidy(self) -> None:
        """Has each process that is free let go of its last work, and of the memory that it took."""
        for _ in range(self._free.qsize()):
            self.do(_release, None)

    def stop(self) -> None:
        with self._starting:
            self._unstarted = 0
        for helper in self._helpers:
            helper.stop()


def _release(_: None) -> None:
    release_freed_memory()


def _import(module: str) -> None:
    __import__(module)


_team: ContextVar[_Team | None] = ContextVar("team", default=None)


@contextlib.contextmanager
def with_helpers(module: str = "") -> Iterator[_Team]:
    """Any helpers that start are kept until the outermost of these ends.

    Each starts when there is work that has to wait. If the work's `module` is known, the first starts at once.
    """
    if team := _team.get():
        yield team
        return
    team = _Team()
    token = _team.set(team)
    try:
        if module:
            team.start_helper(module)
        yield team
    finally:
        _team.reset(token)
        team.stop()


def in_a_free_process(work: Callable[[Item], Result], item: Item) -> Result:
    """For a thread to call, `with_helpers`. The work and its item must pickle, and it must give no notes."""
    team = _team.get()
    return team.do(work, item) if team else work(item)


def in_processes(step: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """As `with_progress`, with each item done `in_a_free_process`."""
    with with_helpers() as team:
        team.tidy()
        results = with_progress(step, partial(team.do, work), items)
        team.tidy()
    return results


class Background:
    """A helper of its own, for work whose result is not needed yet. It imports the work's `module` at once."""

    def __init__(self, module: str) -> None:
        self._queue = ThreadPoolExecutor(1)
        self._helper: _Helper | None = None
        with contextlib.suppress(OSError):
            if cores.count() > 1:
                self._helper = _Helper()
                self._queue.submit(self._helper.do, _import, module)

    def start(self, work: Callable[[], Result]) -> Callable[[], Result]:
        """Returns a function that gives the result. The work may be a closure, and must give no notes."""
        if not self._helper:
            return work
        from cloudpickle import dumps

        try:
            future = self._queue.submit(self._helper.do, _unpickle_and_do, dumps(work))
        except (TypeError, pickle.PicklingError):
            return work
        return lambda: work() if future.cancel() or future.exception() else future.result()

    def close(self) -> None:
        if self._helper:
            self._helper.stop()
        self._queue.shutdown(cancel_futures=True)


def _unpickle_and_do(work: bytes) -> Any:
    return pickle.loads(work)()
