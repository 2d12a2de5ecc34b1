"""Finds where sentences start. A program that fills `%sentence` is asked; or else punctuation tells."""

import re
import threading
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from delta.running.runner import make_machine
from delta.running.settings import Settings
from vm.base.errors import Fault
from vm.base.memory_layout import GAP
from vm.bytecode.lookup_tables import table_keys
from vm.bytecode.module import Module
from vm.core import Machine

SENTENCE_STREAM = "sentence"
ABBREVIATION_SET = "sentence-abbreviations"  # A program's set of the words whose full stop ends no sentence.
LONGEST_ABBREVIATION = 30
_SENTENCE_END = re.compile(r"""[.!?…؟।]+["'”’»)\]]*\s+|[。！？]+[」』”）]*\s*""")
_SPACE = re.compile(r"\s+")
_WORD_WITH_FULL_STOP = re.compile(r"""([^\s(\["'“‘]*[^\s.])\.["'”’»)\]]*\s*$""")


def _abbreviation_before(text: str, start: int) -> str:
    """The word that comes before a place with one full stop between, or else nothing."""
    found = _WORD_WITH_FULL_STOP.search(text, max(0, start - LONGEST_ABBREVIATION), start)
    return found[1] if found else ""


def _starts_by_punctuation(text: str) -> Iterator[int]:
    """No sentence starts with a small letter, or after an initial."""
    for found in _SENTENCE_END.finditer(text):
        start = found.end()
        last_part = _abbreviation_before(text, start).rpartition(".")[2]
        follows_initial = len(last_part) == 1 and last_part.isupper()
        if start < len(text) and not text[start].islower() and not follows_initial:
            yield start


def _divide(text: str, last_word_end: int, next_word: int) -> int:
    """Where to cut between two sentences, so that each keeps its own punctuation."""
    for divider in _SENTENCE_END, _SPACE:
        if ends := [found.end() for found in divider.finditer(text, last_word_end, next_word)]:
            return ends[-1]
    return next_word


class SentenceFinder:
    """Threads may share one."""

    def __init__(self, module: Module, settings: Settings) -> None:
        self._module, self._settings = module, settings
        self._stream = module.stream_index(SENTENCE_STREAM)
        self._lock = threading.Lock()

    def starts(self, text: str) -> list[int]:
        """The offsets in a text, which is in NFC, at which a sentence follows another."""
        found = self._starts_by_program(text)
        return [
            start
            for start in (_starts_by_punctuation(text) if found is None else found)
            if _abbreviation_before(text, start).lower() not in self._abbreviations
        ]

    @cached_property
    def _abbreviations(self) -> set[str]:
        tables = [each.data for each in self._module.dictionaries if each.name == ABBREVIATION_SET]
        strings = dict(enumerate(self._module.strings))
        keys = (key for table in tables for key in table_keys(table))
        return {"".join(strings.get(name, "") for name in names) for _, *names in keys}

    @cached_property
    def _machine(self) -> Machine:
        """It has no files or externs, as the text will be run again and nothing may happen twice."""
        return make_machine(Machine, self._module, self._settings._replace(externs={}, files=None))

    def _starts_by_program(self, text: str) -> list[int] | None:
        """None if the program does not say: it has no such stream, leaves it empty, or meets an error."""
        if self._stream is None:
            return None
        try:
            with self._lock:
                extents = self._sentence_extents(text, self._stream)
        except Fault:
            return None
        if not extents:
            return None
        starts = {_divide(text, end, start) for (_, end), (start, _) in pairwise(extents)}
        return sorted(starts - {0, len(text)})

    def _sentence_extents(self, text: str, stream: int) -> list[tuple[int, int]]:
        """Run the program as far as its sentences, and give the offsets of each one's two ends."""
        machine = self._machine
        machine.want([stream], False)
        machine.decide([])
        offset_of = machine.begin_with_offsets(text)
        machine.enter_main()
        machine.resume()
        # The rules may have added marks to the input, and taken some away.
        marks = [right for _, right, _, _ in machine.stretches(self._module.primary) if right in offset_of]

        def offset(mark: int) -> int:
            passed = bisect_right(marks, machine.rank(mark), key=machine.rank)
            return offset_of[marks[passed - 1]] if passed else 0

        return [
            (offset(left), offset(right))
            for left, right, token, _ in machine.stretches(stream)
            if token > GAP
        ]
