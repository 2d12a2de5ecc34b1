"""A line on the terminal that shows how far a long run has come."""

import os
import sys
import time

QUIET_SECONDS = 1.0
REDRAW_SECONDS = 0.2


class Progress:
    """Silent unless standard error is a terminal that the input and the results are not using."""

    def __init__(self, files: list[str], writes_results: bool = True) -> None:
        reads_keyboard = (not files or "-" in files) and sys.stdin.isatty()
        self.is_on = (
            sys.stderr.isatty() and not reads_keyboard and not (writes_results and sys.stdout.isatty())
        )
        self.total = sum(map(os.path.getsize, files)) if self.is_on and all(map(os.path.isfile, files)) else 0
        self.count = self.size = 0
        self.due = time.monotonic() + QUIET_SECONDS
        self.is_shown = False

    def advance(self, count: int, size: int) -> None:
        """So many more utterances, and bytes of input, are done."""
        self.count += count
        self.size += size
        if self.is_on and time.monotonic() >= self.due:
            share = f", {min(100, 100 * self.size // self.total)}%" if self.total else ""
            print(f"\r{self.count:,} utterances{share}\x1b[K", end="", file=sys.stderr, flush=True)
            self.due, self.is_shown = time.monotonic() + REDRAW_SECONDS, True

    def clear(self) -> None:
        if self.is_shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self.is_shown = False
