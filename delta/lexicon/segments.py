"""Cutting a transcription that has no spaces into its segments."""

import re
from collections.abc import Iterable

from vm.base.strings import graphemes


class Segmenter:
    """Cuts text by some names, taking the longest each time. Any other character is a segment too."""

    def __init__(self, names: Iterable[str]) -> None:
        longest_first = sorted(filter(str.strip, names), key=lambda name: (-len(name), name))
        self._any_name = re.compile("|".join([*map(re.escape, longest_first), r"\S"]))

    def by_names(self, text: str) -> list[str]:
        """For a stream that has no notation. An accent stays with its letter."""
        segments: list[str] = []
        for part in self._any_name.findall(text):
            if segments and len(graphemes(segments[-1] + part)) == len(graphemes(segments[-1])):
                segments[-1] += part
            else:
                segments.append(part)
        return segments
