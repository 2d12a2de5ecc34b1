"""The moments just before each change that still stands, which `back` returns to."""

from typing import Any, NamedTuple

from delta.observe.code_map import Landmark

MOST_BYTES = 200 * 1024 * 1024
FEWEST_MOMENTS = 3  # These are kept whatever their size.
_BYTES_PER_NUMBER = 8
_OVERHEAD = 700  # Bytes that a moment takes besides its snapshot's numbers.


class Moment(NamedTuple):
    """How things stood just before a change."""

    snapshot: Any  # Of the machine.
    height: int  # Of the trail.
    cause: Landmark | str  # The program's change, or the statement that was typed.
    standing: Any  # Whatever else the engine needs to stand there again.


class History:
    """When it grows too large it forgets its older half, but never the first change."""

    def __init__(self, most_bytes: int = MOST_BYTES) -> None:
        self.moments: list[Moment] = []
        self.has_gap = False  # Between the first moment and the second.
        self._most_bytes, self._bytes = most_bytes, 0

    @staticmethod
    def _size(moment: Moment) -> int:
        return _OVERHEAD + _BYTES_PER_NUMBER * len(moment.snapshot)

    def push(self, moment: Moment) -> None:
        self.moments.append(moment)
        self._bytes += self._size(moment)
        if self._bytes > self._most_bytes and len(self.moments) > FEWEST_MOMENTS:
            del self.moments[1 : len(self.moments) // 2]
            self._bytes, self.has_gap = sum(map(self._size, self.moments)), True

    def pop(self) -> Moment:
        self._bytes -= self._size(self.moments[-1])
        self.has_gap = self.has_gap and len(self.moments) > 1
        return self.moments.pop()

    def drop_undone(self, lowest: int) -> None:
        """Forget the changes that a failed test has taken back."""
        while self.moments and self.moments[-1].height >= lowest:
            self.pop()
