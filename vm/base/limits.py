"""Limits: those on one utterance, which the user may change, and those that are fixed."""

from typing import NamedTuple


class Limits(NamedTuple):
    """Limits on one utterance. Each is far above real use, and stops a runaway program in seconds."""

    steps: int = 200_000_000  # Instructions; see CHARACTERS_PER_STEP_LIMIT.
    depth: int = 10_000  # Calls in progress, and rescans of one rule's output.
    size: int = 700  # Megabytes for the delta and its undo trail; with their growth, this fits in 2 GB.
    string: int = 10_000_000  # Characters in a string, or items in a list; see LONGEST_STRINGS_IN_ALL.
    variants: int = 256  # Results of optional rules.
    sound: int = 21_600  # Seconds.


CHARACTERS_PER_STEP_LIMIT = 5000  # So many characters of input earn `steps` once more.
LONGEST_STRINGS_IN_ALL = 10  # All that an utterance makes may weigh this many times `string`.

# A higher setting counts as these, so that sums and indexes fit their C types.
HIGHEST_STEP_LIMIT = 1 << 42
HIGHEST_DEPTH_LIMIT = 1 << 26
HIGHEST_SIZE_LIMIT = 1 << 20
HIGHEST_STRING_LIMIT = 1 << 40

# What a module may hold.
MOST_STREAMS = 31  # One bit each in a mark's MEMBERS.
MOST_FIELDS = 4096
MOST_WORDS = 4096  # Of packed fields in a token. So many spare cells follow the last, for any test to read.
MOST_PARAMETERS = 30  # One bit each in a call's mask.
MOST_ARGUMENTS = 10_000  # Of a built-in function that takes any number.
MOST_REGISTERS = 65536
MOST_COLUMNS = 1 << 24  # Of a line of source.
DEEPEST_CONSTANT = 50  # Lists and tables within one another.

# What a machine may hold.
MOST_ELEMENTS = 1 << 29  # Of an array, so that a trail entry, which is an index and two bits, fits a C int.
SPARE_STATICS = 2048  # For the constants of code that a debugger adds.
MOST_TRACK_WARNINGS = 100

# What a regular expression may do. It has no steps to count, so a clock stops a runaway one.
REGEX_SECONDS = 2.0
MOST_REGEX_REPEATS = 100_000  # The product of its counted repeats.
