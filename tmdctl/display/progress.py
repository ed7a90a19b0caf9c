"""A line on standard error that shows a long task is alive. It appears on a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn


@contextmanager
def progress(shown: bool | Callable[[str], None]) -> Iterator[Callable[[str], None]]:
    """Gives the function that takes each message. A function in the place of ``shown`` is that function."""
    if callable(shown) or not (shown and sys.stderr is not None and sys.stderr.isatty()):
        yield shown if callable(shown) else lambda message: None
        return
    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description} (Ctrl-C keeps the best so far)")
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as line:
        task = line.add_task("starting")
        yield lambda message: line.update(task, description=message)
