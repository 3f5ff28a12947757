"""One line of progress on a terminal."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_line(wanted: bool | Callable[[str], None]) -> Iterator[Callable[[str], None]]:
    """A function that says what is going on. The line is wiped at the end, and a pipe gets none of it."""
    if callable(wanted):
        yield wanted
        return
    stream, shown = sys.stderr, 0
    on_terminal = wanted and stream is not None and stream.isatty()

    def say(message: str) -> None:
        nonlocal shown
        if on_terminal:
            # Spaces wipe the old line on any terminal, even one that takes no escape codes.
            line = message[: shutil.get_terminal_size().columns - 1]
            print(f"\r{' ' * (shown + 2 * (not line))}\r{line}", end="", file=stream, flush=True)
            shown = len(line)

    try:
        yield say
    finally:
        say("")
