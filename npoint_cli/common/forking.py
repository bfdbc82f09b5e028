"""Work of many small steps, shared among processes. Threads would spend their time waiting for each other.

Only the command line allows it, since a library must not fork its caller, and only on Linux, where that is safe.
A process that is started afresh, as on Windows and macOS, would need longer to import NumPy and to receive the book
than these steps take. The results are the same with any number of processes.
"""

import contextlib
import math
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from functools import partial
from itertools import cycle
from typing import IO, TypeVar

from npoint_cli.common import cores
from npoint_cli.common.progress import report_progress, watcher

Item = TypeVar("Item")
Result = TypeVar("Result")

# A process is not worth starting for fewer items than this.
_LEAST_ITEMS = 2
allowed = ContextVar("allowed", default=False)


def _end_with(parent: int) -> None:
    """A parent that is killed cannot end this process, so the kernel is asked to: see prctl(2)."""
    import ctypes

    set_parent_death_signal = 1
    ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL, 0, 0, 0)
    if os.getppid() != parent:
        os._exit(0)


@contextlib.contextmanager
def _other_process(work: Callable[[], object]) -> Iterator[IO[bytes]]:
    """What the work returned, pickled. It is cut short if the process fails."""
    reading, writing = os.pipe()
    parent = os.getpid()
    with open(reading, "rb") as answer, open(writing, "wb") as reply:
        child = os.fork()
        if not child:
            try:
                _end_with(parent)
                answer.close()
                watcher.set(None)
                allowed.set(False)
                pickle.dump(work(), reply, pickle.HIGHEST_PROTOCOL)
                reply.flush()
            finally:
                os._exit(0)  # the outputs and their clean-up are the parent's
        try:
            reply.close()
            yield answer
        finally:
            with contextlib.suppress(OSError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def in_processes(step: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Results in the order of their items. `work` must give no notes, which another process would lose."""

    def in_turn(positions: Sequence[int]) -> dict[int, Result]:
        results = {}
        for position in positions:
            results[position] = work(items[position])
            report_progress(step, len(results) / len(positions))
        return results

    may_fork = sys.platform == "linux" and allowed.get()
    processes = min(cores.count(), math.ceil(len(items) / _LEAST_ITEMS)) if may_fork and items else 1
    # Items are dealt out and back again, so that costs which alternate or rise are shared evenly.
    dealing = [*range(processes), *reversed(range(processes))]
    shares: list[list[int]] = [[] for _ in range(processes)]
    for position, process in zip(range(len(items)), cycle(dealing)):
        shares[process].append(position)
    with contextlib.ExitStack() as stack:
        if processes > 1:
            stack.enter_context(cores.using(1))
        answers = []
        with contextlib.suppress(OSError):  # a limit on processes or memory
            for share in shares[1:]:
                answers.append(stack.enter_context(_other_process(partial(in_turn, share))))
        results = in_turn(shares[0])
        for answer in answers:
            with contextlib.suppress(EOFError, pickle.UnpicklingError):
                results |= pickle.load(answer)
    # What another process did not finish is done here, so that any fault is raised as usual.
    results |= in_turn([position for position in range(len(items)) if position not in results])
    return [results[position] for position in range(len(items))]
