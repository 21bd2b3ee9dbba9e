"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich import progress
from rich.console import Console

Item = TypeVar("Item")
_LINES = 10


def show_progress(items: Iterable[Item], description: str, done: int, total: int) -> Iterator[Item]:
    if sys.stderr.isatty():
        columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
        with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(description, total=total, completed=done)
            for item in items:
                yield item
                bar.advance(task)
        return
    for count, item in enumerate(items, done + 1):
        yield item
        if count * _LINES // total > (count - 1) * _LINES // total:
            print(f"{description} {count}/{total}", file=sys.stderr, flush=True)
