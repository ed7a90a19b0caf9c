"""A line on standard error that shows a long task is alive. It appears on a terminal only."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn


@contextmanager
def progress(shown: bool | Callable[[str], None]) -> Iterator[Callable[[str], None]]:
    """Gives the function that takes each message. A function in the place of ``shown`` gets them, with the time."""
    if callable(shown):
        start = time.monotonic()
        yield lambda message: shown(f"{message} ({time.monotonic() - start:.1f} s)")
        return
    if not (shown and sys.stderr is not None and sys.stderr.isatty()):
        yield lambda message: None
        return
    columns = (
        SpinnerColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description} (Ctrl-C keeps the best so far)", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as line:
        task = line.add_task("starting")
        yield lambda message: line.update(task, description=message)
