"""How far a long step has got, for whoever is watching."""

from collections.abc import Callable
from contextvars import ContextVar

# Told what is being done, and the share of it that is finished where that is known.
watcher: ContextVar[Callable[[str, float | None], None] | None] = ContextVar("watcher", default=None)


def report_progress(step: str, share: float | None) -> None:
    """Tells any watcher what is being done, and the share of it that is finished."""
    if tell := watcher.get():
        tell(step, share)
