"""Cutting a transcription that has no spaces into its segments."""

import re
import unicodedata
from collections.abc import Iterable

from vm.base.strings import graphemes

TIE_BARS = "\u0361\u035c"
_DIACRITIC_CATEGORIES = ("Lm", "Sk")  # Of those that take room of their own, such as ʰ, ː and ˞.


class Segmenter:
    """Cuts text by some names, taking the longest each time. Any other character is a segment too."""

    def __init__(self, names: Iterable[str]) -> None:
        longest_first = sorted(filter(str.strip, names), key=lambda name: (-len(name), name))
        self._any_name = re.compile("|".join([*map(re.escape, longest_first), r"\S"]))

    def by_names(self, text: str) -> list[str]:
        """For a stream that has no other names. An accent stays with its letter."""
        segments: list[str] = []
        for part in self._any_name.findall(text):
            if segments and len(graphemes(segments[-1] + part)) == len(graphemes(segments[-1])):
                segments[-1] += part
            else:
                segments.append(part)
        return segments

    def with_diacritics(self, text: str) -> list[str]:
        """For a stream that is open and run together, where `kʷʰ` and `t͡ʃ` are each one, declared or not.

        The text has no labels, dots or slashes. Each segment is given as the stream writes its token.
        """
        segments: list[str] = []
        for part in self.by_names(text):
            if segments and (_is_diacritic(part) or _awaits_letter(segments[-1])):
                segments[-1] += part
            else:
                segments.append(part)
        return segments


def _is_diacritic(text: str) -> bool:
    return not text.isascii() and all(unicodedata.category(each) in _DIACRITIC_CATEGORIES for each in text)


def _awaits_letter(segment: str) -> bool:
    return segment[-1] in TIE_BARS or _is_diacritic(segment)
