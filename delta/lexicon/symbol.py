"""One sound of a pronunciation, and the name that it means in a stream."""

import string
from collections.abc import Callable, Container
from typing import NamedTuple

STRESS_FIELD = "stress"  # Where a digit after a symbol goes, as CMUdict writes stress.


class Symbol(NamedTuple):
    """A sound, and its stress in whichever way that is given."""

    base: str
    stress: str = ""  # The digit that CMUdict puts after a vowel.
    labels: str | None = None  # Those before it. None says nothing of them, and "" that it has none.

    def __str__(self) -> str:
        return (self.labels or "") + self.base + self.stress

    def accepts(self, other: "Symbol") -> bool:
        """Whether another is this sound. Where this gives no stress, any is right."""
        if self.base != other.base:
            return False
        return self.stress in ("", other.stress) and self.labels in (None, other.labels)


def split_stress(written: str) -> Symbol:
    """A symbol as it stands, with any final digit taken as its stress."""
    if len(written) > 1 and written[-1] in string.digits:
        return Symbol(written[:-1], written[-1])
    return Symbol(written)


def decode(
    written: str, names: Container[str], is_other_name: Callable[[str], bool] = lambda name: False
) -> Symbol | None:
    """The one of `names` that a lexicon's symbol means, with any stress, or None.

    The symbol is tried as it is and then in small letters: first whole, and then without a final digit.
    `is_other_name` may accept more names, such as aliases, which take no stress.
    """
    for name in written, written.lower():
        if name in names or is_other_name(name):
            return Symbol(name)
    base, stress, _ = split_stress(written)
    for name in base, base.lower():
        if name in names:
            return Symbol(name, stress)
    return None
