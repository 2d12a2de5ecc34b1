"""Names for the C types of the compiled core, and arrays of them.

Here they have the meanings that the uncompiled files and the type checker need. The compiled core takes
the same names from c_types.pxd. There `float` is a C double, and `int` stays a Python integer.

A compiled function that has nothing to return gives the Int 0. Its caller then sees an exception by
comparing one number, where None would be an object to count references to.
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

INT_BYTES = 4
REAL_BYTES = 8
LARGEST_INT = 0x7FFFFFFF
ALL_BITS = LARGEST_INT  # The sign bit is never used as a flag.


def ints(count: int) -> Ints:
    return array("i", [0]) * count


def reals(count: int) -> Reals:
    return array("d", [0.0]) * count


def shorts(count: int) -> Shorts:
    return array("h", [0]) * count
