"""Progress, for a person at a terminal."""

import contextlib
import functools
import sys
import time
from collections.abc import Iterator

from npoint_cli.common.progress import listener, waiter, watcher
from npoint_cli.files.output.shown import one_line


def _announce(stage: str) -> None:
    with contextlib.suppress(OSError):
        print(one_line(stage), file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress(shown: bool) -> Iterator[None]:
    """Shows each stage on standard error, and a bar too if that is a terminal."""
    token = listener.set(_announce if shown else None)
    try:
        with _bar() if shown and sys.stderr.isatty() else contextlib.nullcontext():
            yield
    finally:
        listener.reset(token)


@contextlib.contextmanager
def _bar() -> Iterator[None]:
    """It appears once the work has lasted a moment."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("", total=1)
    start = time.monotonic()

    def update(name: str, share: float | None) -> None:
        bar.update(task, description=one_line(name), completed=min(share or 0, 0.999))
        if time.monotonic() - start > 0.3:
            bar.start()

    @functools.cache
    def say_once(reason: str) -> None:
        bar.console.print(reason, markup=False, highlight=False, soft_wrap=True)

    token = watcher.set(update)
    waiter_token = waiter.set(say_once)
    try:
        yield
    finally:
        waiter.reset(waiter_token)
        watcher.reset(token)
        bar.stop()
