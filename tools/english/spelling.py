"""What a letter rule may test, as declared in stdlib/languages/english/pronunciation/spelling.dl."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from tools.english.align import Piece

LEFT_REACH = 5
RIGHT_REACH = 7
# Finer classes than vowel and consonant say little about a letter that is further away.
CLASS_REACH = 2
EDGE = "#"


class Fact(NamedTuple):
    """A rule's focus, or what one side of it must be: a run of letters, or a pattern that takes none."""

    side: str  # "focus", "left" or "right"
    items: tuple[str, ...]  # from the focus outward
    width: int = 0  # of the focus, from whose start the left side is counted


def _members(name: str, source: str) -> set[str]:
    (members,) = re.findall(f"set {name} contains %letter:([^;]*);", source)
    return set("".join(members.split()).split(","))


class Spelling:
    def __init__(self, modules: Path) -> None:
        sources = [(modules / name).read_text(encoding="utf-8") for name in ("spelling.dl", "suffixes.dl")]
        text = re.sub("--.*", "", "".join(sources))
        stream = text[text.index("stream %letter") : text.index("end %letter")]
        self.classes: dict[str, list[str]] = defaultdict(list)
        for name, members in re.findall(r"([\w-]+)\(([^)]*)\)", stream):
            for letter in members.replace(",", " ").split():
                self.classes[letter].append(f"({name})")
        self.vowels = {letter for letter, names in self.classes.items() if "(vowel)" in names}
        self.graphemes = _members("graphemes", text)
        self.free_suffixes = _members("free-suffixes", text)
        self._group = re.compile(f"[{''.join(sorted(self.vowels))}]+")
        self.folded: dict[str, str] = dict(
            re.findall(r"(\w+) -> (\w+);", text[text.index("rules alike") : text.index("end alike")])
        )

    def fold(self, piece: Piece) -> Piece:
        """Merge the sounds that CMUdict uses almost interchangeably."""
        return Piece(piece.letters, tuple(self.folded.get(sound, sound) for sound in piece.sounds))

    def _letters(self, side: str, letters: str, reach: int, width: int) -> list[Fact]:
        """The letters up to each distance: as they are, and as vowels and consonants up to the last one."""
        facts = []
        shape: tuple[str, ...] = ()
        seen = (letters + EDGE)[:reach]
        for distance, letter in enumerate(seen, 1):
            classes = self.classes[letter] if distance <= CLASS_REACH else self.classes[letter][:1]
            facts += [Fact(side, (*shape, item), width) for item in (letter, *classes)]
            if shape:
                facts.append(Fact(side, tuple(seen[:distance]), width))
            shape += tuple(classes[:1])
        return facts

    def before(self, letters: str, focus: str) -> list[Fact]:
        """The focus, and then all that is true of the letters before it."""
        groups = len(self._group.findall(letters))
        patterns = [
            "@after-first" if groups >= 1 else "@first",
            "@after-second" if groups >= 2 else "@first-two",
            "@after-third" if groups >= 3 else "@first-three",
        ]
        return [
            Fact("focus", (focus,)),
            *self._letters("left", letters[::-1], LEFT_REACH, len(focus)),
            *(Fact("left", (pattern,), len(focus)) for pattern in patterns),
        ]

    def after(self, letters: str, stresses: Sequence[str]) -> list[Fact]:
        """All that is true of the letters after the focus, and of the stress of their vowels."""
        patterns = [
            "@before-last" if len(stresses) >= 1 else "@last",
            "@before-last-two" if len(stresses) >= 2 else "@last-two",
            "@before-last-three" if len(stresses) >= 3 else "@last-three",
            "@main-later" if "1" in stresses else "@no-main-later",
        ]
        for place, stress in zip(("next", "second", "third"), stresses, strict=False):
            patterns.append(f"@weak-{place}" if stress == "0" else f"@strong-{place}")
            if stress == "1" and place != "third":
                patterns.append(f"@main-{place}")
        return [
            *self._letters("right", letters, RIGHT_REACH, 0),
            *(Fact("right", (name,)) for name in patterns),
        ]


def _all_of(tests: Iterable[str]) -> str:
    """One item for a letter that passes several tests."""
    distinct = sorted(set(tests))
    exact = [test for test in distinct if not test.startswith("(")]
    return exact[0] if exact else f"({', '.join(test[1:-1] for test in distinct)})"


def context(facts: Sequence[Fact]) -> str:
    """The `/ left _ right` of a rule that tests these facts."""
    sides = []
    for side in ("left", "right"):
        runs = [fact.items for fact in facts if fact.side == side]
        patterns = [run[0] for run in runs if run[0].startswith("@")]
        places = zip_longest(*(run for run in runs if run[0] not in patterns))
        sides.append([*patterns, *(_all_of(filter(None, tests)) for tests in places)])
    return " ".join(["/", *sides[0][::-1], "_", *sides[1]]) if any(sides) else ""
