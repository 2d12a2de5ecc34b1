"""Matching, loops and scans go either way, and are written once for both."""

from collections.abc import Sequence
from typing import TypeVar

from vm.base.memory_layout import LEFTWARD, RIGHTWARD

_T = TypeVar("_T")


def opposite(direction: int) -> int:
    return LEFTWARD if direction == RIGHTWARD else RIGHTWARD


def along(direction: int, things: Sequence[_T]) -> Sequence[_T]:
    """Things listed from left to right, in the order in which a direction meets them; or the reverse."""
    return things if direction == RIGHTWARD else things[::-1]
