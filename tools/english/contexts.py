"""What a letter rule may test: the facts about a place in a word, and how a rule writes them.

The patterns that are named here are declared in stdlib/languages/english/pronunciation/spelling.dl.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby, zip_longest
from typing import NamedTuple

from tools.english.pieces import MAIN, WEAK
from tools.english.spelling import Spelling

LEFT_REACH = 5
RIGHT_REACH = 7
# Finer classes than vowel and consonant say little about a letter that is further away.
CLASS_REACH = 2
EDGE = "#"
FOCUS, LEFT, RIGHT = "focus", "left", "right"


class Fact(NamedTuple):
    """A rule's focus, or what one side of it must be: a run of letters, or a pattern that takes none."""

    side: str
    items: tuple[str, ...]  # From the focus outward: letters, `(classes)`, or one `@pattern`.
    width: int = 0  # Of the focus, from whose start the left side is counted.


def facts_before(spelling: Spelling, letters: str, focus: str) -> list[Fact]:
    """The focus, and then all that is true of the letters before it."""
    runs = groupby(letter in spelling.vowels for letter in letters)
    vowel_groups = len([is_of_vowels for is_of_vowels, _ in runs if is_of_vowels])
    patterns = [
        "@after-first" if vowel_groups >= 1 else "@first",
        "@after-second" if vowel_groups >= 2 else "@first-two",
        "@after-third" if vowel_groups >= 3 else "@first-three",
    ]
    return [
        Fact(FOCUS, (focus,)),
        *(Fact(LEFT, run, len(focus)) for run in _runs(spelling, letters[::-1], LEFT_REACH)),
        *(Fact(LEFT, (pattern,), len(focus)) for pattern in patterns),
    ]


def facts_after(spelling: Spelling, letters: str, stresses: Sequence[str]) -> list[Fact]:
    """All that is true of the letters after the focus, and of the stress of their vowels."""
    patterns = [
        "@before-last" if len(stresses) >= 1 else "@last",
        "@before-last-two" if len(stresses) >= 2 else "@last-two",
        "@before-last-three" if len(stresses) >= 3 else "@last-three",
        "@main-later" if MAIN in stresses else "@no-main-later",
    ]
    for place, stress in zip(("next", "second", "third"), stresses, strict=False):
        patterns.append(f"@weak-{place}" if stress == WEAK else f"@strong-{place}")
        if stress == MAIN and place != "third":
            patterns.append(f"@main-{place}")
    return [
        *(Fact(RIGHT, run) for run in _runs(spelling, letters, RIGHT_REACH)),
        *(Fact(RIGHT, (pattern,)) for pattern in patterns),
    ]


def _runs(spelling: Spelling, letters: str, reach: int) -> list[tuple[str, ...]]:
    """The letters up to each distance: as they are, and as vowels and consonants up to the last one."""
    runs = []
    shape: tuple[str, ...] = ()
    seen = (letters + EDGE)[:reach]
    for distance, letter in enumerate(seen, 1):
        classes = [f"({name})" for name in spelling.classes.get(letter, [])]
        broadest = classes[:1]  # Vowel or consonant. The edge has none.
        tests = [letter, *(classes if distance <= CLASS_REACH else broadest)]
        runs += [(*shape, test) for test in tests]
        if shape:
            runs.append(tuple(seen[:distance]))
        shape = (*shape, *broadest)
    return runs


def context(facts: Sequence[Fact]) -> str:
    """The `/ left _ right` of a rule that tests these facts."""
    left, right = _items(facts, LEFT), _items(facts, RIGHT)
    return " ".join(["/", *reversed(left), "_", *right]) if left or right else ""


def _items(facts: Sequence[Fact], side: str) -> list[str]:
    """One side of a rule from the focus outward: its patterns, and then an item for each letter."""
    runs = [fact.items for fact in facts if fact.side == side]
    patterns = [first for first, *_ in runs if first.startswith("@")]
    places = zip_longest(*(run for run in runs if run[0] not in patterns))
    return [*patterns, *(_all_of(filter(None, tests)) for tests in places)]


def _all_of(tests: Iterable[str]) -> str:
    """One item for a letter that passes several tests. The letter itself says more than its classes."""
    distinct = sorted(set(tests))
    for test in distinct:
        if not test.startswith("("):
            return test
    return f"({', '.join(test.strip('()') for test in distinct)})"
