"""Tables and progress for a person at a terminal."""

import contextlib
import functools
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from typing import IO, TextIO

from npoint_cli.common.arrays import Sheet
from npoint_cli.common.progress import listener, waiter, watcher
from npoint_cli.files.output.writers import ShownTable, one_line

# rich lays out about a thousand rows a second, so longer results go out in plain pages.
_RICH_ROWS = 2000


def _panels(widths: list[int], labels: int, room: int) -> list[list[int]]:
    """The columns in runs that fit, each led by the label columns. No figure is ever cut short."""
    panels = [list(range(labels))]
    for column in range(labels, len(widths)):
        if len(panels[-1]) > labels and sum(widths[c] + 3 for c in [*panels[-1], column]) > room:
            panels.append(list(range(labels)))
        panels[-1].append(column)
    return panels


def write_table(sheets: Iterable[Sheet], file: IO[bytes], stream: TextIO | None) -> None:
    """Writes the rows as an aligned table, in panels that fit the terminal."""
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console, detect_legacy_windows
    from rich.table import Table
    from rich.text import Text

    shown = ShownTable(sheets, cell_len)
    if shown.rows > _RICH_ROWS:
        shown.write_plain(file)
        return
    names = shown.names
    columns = shown.columns
    words = shown.words
    widths = shown.widths
    live = stream is not None and stream.isatty()
    styled = live and not detect_legacy_windows()  # an old console would show the escape codes
    console = Console(
        width=sum(widths) + 3 * len(widths) + 4,
        height=shown.rows + 2,  # without a height, a dumb terminal is taken to be 80 wide
        color_system="auto" if styled else None,
        force_terminal=styled,
    )
    room = shutil.get_terminal_size().columns if live else console.width
    for number, panel in enumerate(_panels(widths, min([*words, False].index(False), 3), room)):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for column in panel:
            table.add_column(Text(names[column]), justify="left" if words[column] else "right", no_wrap=True)
        for row in zip(*(columns[column] for column in panel), strict=True):
            table.add_row(*map(Text, row))
        with console.capture() as captured:
            console.print(table)
        file.write(
            (("\n" if number else "") + "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())).encode()
        )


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
