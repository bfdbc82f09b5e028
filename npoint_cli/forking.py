"""Work of many small steps, shared with a second process. Threads would spend their time waiting for each other.

Only the command line allows it, since a library must not fork its caller, and only on Linux, where that is safe.
The results are the same either way.
"""

import contextlib
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import IO, TypeVar

from npoint_cli.progress import report_progress, watcher

Item = TypeVar("Item")
Result = TypeVar("Result")

allowed = ContextVar("allowed", default=False)


def _end_with(parent: int) -> None:
    """A parent that is killed cannot end this process, so the kernel is asked to: see prctl(2)."""
    import ctypes

    set_parent_death_signal = 1
    ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL, 0, 0, 0)
    if os.getppid() != parent:
        os._exit(0)


@contextlib.contextmanager
def _second_process(work: Callable[[], object]) -> Iterator[IO[bytes]]:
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


def in_two_processes(step: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Results in the order of their items. `work` must give no notes, which the second process would lose."""

    def in_turn(some: Sequence[Item]) -> list[Result]:
        results = []
        for item in some:
            results.append(work(item))
            report_progress(step, len(results) / len(some))
        return results

    if not (sys.platform == "linux" and allowed.get() and len(os.sched_getaffinity(0)) > 1 and len(items) > 1):
        return in_turn(items)
    # Of each four items this takes the outer two, so that costs which alternate are shared evenly.
    is_ours = [position % 4 in (0, 3) for position in range(len(items))]
    ours, theirs = (
        [item for item, for_parent in zip(items, is_ours, strict=True) if for_parent is side] for side in (True, False)
    )
    with contextlib.ExitStack() as stack:
        try:
            answer = stack.enter_context(_second_process(lambda: in_turn(theirs)))
        except OSError:  # a limit on processes or memory
            return in_turn(items)
        our_results = iter(in_turn(ours))
        try:
            their_results = iter(pickle.load(answer))
        except (EOFError, pickle.UnpicklingError):  # done here, any fault is raised as usual
            their_results = iter(in_turn(theirs))
    return [next(our_results if for_parent else their_results) for for_parent in is_ours]
