"""Limits on one utterance. Each is far above real use, and stops a runaway program in seconds."""

from typing import NamedTuple


class Limits(NamedTuple):
    steps: int = 200_000_000  # Instructions; each input character earns a further 1/5000 of this.
    depth: int = 10_000  # Calls in progress, and rescans of one rule's output.
    size: int = 700  # Megabytes for the delta and its undo trail; with their growth, this fits in 2 GB.
    string: int = 10_000_000  # Characters in a string, or items in a list; ten times this in all.
    variants: int = 256  # Results of optional rules.
    sound: int = 21_600  # Seconds.
