"""Names for the C types of the compiled core.

The build replaces each with its Cython type (see tools/join_core.py). Here they have the meanings
that the uncompiled files and the type checker need.
"""

from array import array
from typing import TYPE_CHECKING, TypeAlias

Int: TypeAlias = int
Long: TypeAlias = int
Bool: TypeAlias = bool
if TYPE_CHECKING:
    Ints: TypeAlias = array[int]
    Shorts: TypeAlias = array[int]
    Reals: TypeAlias = array[float]
else:
    Ints = Shorts = Reals = array


def ints(count: int) -> Ints:
    return array("i", [0]) * count


def reals(count: int) -> Reals:
    return array("d", [0.0]) * count


def shorts(count: int) -> Shorts:
    return array("h", [0]) * count
