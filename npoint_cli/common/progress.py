"""How far a long step has got, for whoever is watching."""

from collections.abc import Callable
from contextvars import ContextVar

# Told what is being done, and the share of it that is finished where that is known.
watcher: ContextVar[Callable[[str, float | None], None] | None] = ContextVar("watcher", default=None)
# Told of each stage of a long run, as it starts.
listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
# Told why nothing will seem to happen for a while.
waiter: ContextVar[Callable[[str], None] | None] = ContextVar("waiter", default=None)


def explain_wait(reason: str) -> None:
    """Tells anyone at a terminal why they must wait. A log has no use for this."""
    if tell := waiter.get():
        tell(reason)


def report_progress(step: str, share: float | None) -> None:
    """Tells any watcher what is being done, and the share of it that is finished."""
    if tell := watcher.get():
        tell(step, share)


def announce(stage: str) -> None:
    """Tells any listener that a stage has started. Unlike progress, this belongs in a log too."""
    if tell := listener.get():
        tell(stage)
