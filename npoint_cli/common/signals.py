"""The signals that ask a run to stop."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextlib.contextmanager
def handled_by(handler: Callable[[int, object], None]) -> Iterator[None]:
    """Gives a handler each such signal that is not being ignored. Only the main thread receives them."""
    names = _NAMES if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {n: signal.signal(n, handler) for n in numbers if signal.getsignal(n) not in (signal.SIG_IGN, None)}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


class HeldSignals:
    """Keeps signals back until the end of some work that must not be left half done."""

    def __init__(self) -> None:
        self._pending: list[int] = []
        self._may_interrupt = False

    def _receive(self, number: int, frame: object) -> None:
        self._pending.append(number)
        if self._may_interrupt:
            self._may_interrupt = False
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def holding(self) -> Iterator[None]:
        """The first signal that came is sent again at the end."""
        try:
            with handled_by(self._receive):
                yield
        finally:
            for number in self._pending[:1]:
                signal.raise_signal(number)

    @contextlib.contextmanager
    def interruptible(self) -> Iterator[None]:
        """A part of the work that a signal does stop, even one that came before it."""
        self._may_interrupt = not self._pending
        try:
            if self._pending:
                raise KeyboardInterrupt
            yield
        finally:
            self._may_interrupt = False
