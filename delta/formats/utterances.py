"""Input files, cut into utterances as their text arrives."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from delta.base.errors import Diagnostic, Place, file_error
from vm.base.strings import nfc
from vm.base.text_files import UnreadableText, decode_chunks
from vm.bytecode.lookup_tables import table_keys
from vm.bytecode.module import Module

SPLITS = ("line", "sentence", "paragraph")
ABBREVIATION_SET = "sentence-abbreviations"  # A program's set of the words whose full stop ends no sentence.
READ_BYTES = 1 << 15
_SENTENCE_END = re.compile(r"""([.!?…؟।]+)["'”’»)\]]*\s+(?=\S)|[。！？]+[」』”）]*\s*(?=\S)""")
_LAST_WORD = re.compile(r"[^\s(\[\"'“‘]*$")
Report = Callable[[Diagnostic], None]


class Batch(NamedTuple):
    """The utterances that one read completed, each with the line where it starts."""

    path: str
    lines: "range | list[int]"
    texts: list[str]
    size: int = 0  # About how many bytes of input it stands for.


def _line_batches(path: str, encoding: str | None, report: Report) -> Iterator[Batch]:
    name = "<stdin>" if path == "-" else path

    def warn(message: str) -> None:
        report(Diagnostic("warning", message, Place(name)))

    try:
        with open(sys.stdin.fileno() if path == "-" else path, "rb", 0, closefd=path != "-") as file:
            held: list[str] = []
            line = 1
            for text in decode_chunks(iter(lambda: file.read(READ_BYTES), b""), encoding, warn):
                whole, separator, rest = text.rpartition("\n")
                if separator:
                    texts = nfc("".join([*held, whole])).split("\n")
                    yield Batch(
                        name, range(line, line + len(texts)), texts, sum(map(len, held)) + len(whole) + 1
                    )
                    held, line = [], line + len(texts)
                held.append(rest)
            if any(held):
                yield Batch(name, [line], [nfc("".join(held))], sum(map(len, held)))
    except (OSError, UnreadableText) as error:
        raise file_error(name, error) from None


def abbreviations(module: Module) -> set[str]:
    tables = (each.data for each in module.dictionaries if each.name == ABBREVIATION_SET)
    strings = dict(enumerate(module.strings))
    return {
        "".join(strings.get(name, "") for name in key[1:]) for table in tables for key in table_keys(table)
    }


def sentence_ends(text: str, abbreviated: set[str]) -> Iterator[int]:
    """Where new sentences start. None does with a small letter, or after an initial or an abbreviation."""
    for found in _SENTENCE_END.finditer(text):
        last = _LAST_WORD.search(text, max(0, found.start() - 30), found.start())
        word = last[0] if last else ""
        is_initial = word.rpartition(".")[2].isupper() and len(word.rpartition(".")[2]) == 1
        if not text[found.end()].islower() and not (
            found[1] == "." and (is_initial or word.lower() in abbreviated)
        ):
            yield found.end()


class _Grouper:
    """Joins lines into paragraphs or, given abbreviations, sentences. A blank line ends either."""

    def __init__(self, abbreviated: set[str] | None) -> None:
        self.abbreviated = abbreviated
        self.held: list[str] = []
        self.first = 0

    def finish(self) -> Iterator[tuple[int, str]]:
        if any(self.held):
            yield self.first, " ".join(filter(None, self.held))
        self.held = []

    def add(self, number: int, line: str) -> Iterator[tuple[int, str]]:
        if not line:
            yield from self.finish()
            return
        self.first = self.first if self.held else number
        before = f"{self.held[-1][-40:]} " if self.held else ""  # A sentence may have ended with that line.
        text, start = before + line, len(before)
        for end in () if self.abbreviated is None else sentence_ends(text, self.abbreviated):
            if end >= start:
                self.held.append(text[start:end].strip())
                yield from self.finish()
                start, self.first = end, number
        self.held.append(text[start:])

    def regroup(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        def batch_of(path: str, found: list[tuple[int, str]], size: int) -> Batch:
            return Batch(path, [line for line, _ in found], [text for _, text in found], size)

        path = ""
        for path, lines, texts, size in batches:
            pairs = zip(lines, map(str.strip, texts), strict=True)
            yield batch_of(path, [each for pair in pairs for each in self.add(*pair)], size)
        yield batch_of(path, list(self.finish()), 0)


def sentences(text: str, module: Module) -> Iterator[str]:
    """The sentences of a text in memory, found only as they are asked for."""
    grouper = _Grouper(abbreviations(module))
    for line in re.finditer(r"([^\r\n]*)(?:\r\n?|\n|\Z)", text):
        yield from (sentence for _, sentence in grouper.add(0, line[1].strip()))
    yield from (sentence for _, sentence in grouper.finish())


def read_batches(
    files: list[str], split: str, encoding: str | None, module: Module, report: Report
) -> Iterator[Batch]:
    """With no files, or for `-`, standard input is read."""
    for path in files or ["-"]:
        batches = _line_batches(path, encoding, report)
        if split != "line":
            batches = _Grouper(abbreviations(module) if split == "sentence" else None).regroup(batches)
        yield from batches
