"""Input files, cut into utterances as their text arrives."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from delta.errors import Diagnostic, Place, file_error
from vm.files import UnreadableText, decode_chunks
from vm.module import Module
from vm.text import nfc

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
    from vm.tables import table_keys

    tables = (each.data for each in module.dictionaries if each.name == ABBREVIATION_SET)
    strings = dict(enumerate(module.strings))
    return {
        "".join(strings.get(name, "") for name in key[1:]) for table in tables for key in table_keys(table)
    }


def sentence_ends(text: str, start: int, abbreviated: set[str]) -> Iterator[int]:
    """Where new sentences start. None does with a small letter, or after an initial or an abbreviation."""
    for found in _SENTENCE_END.finditer(text, start):
        last = _LAST_WORD.search(text, max(0, found.start() - 30), found.start())
        word = last[0] if last else ""
        is_initial = word.rpartition(".")[2].isupper() and len(word.rpartition(".")[2]) == 1
        if not text[found.end()].islower() and not (
            found[1] == "." and (is_initial or word.lower() in abbreviated)
        ):
            yield found.end()


def _regrouped(batches: Iterable[Batch], abbreviated: set[str] | None) -> Iterator[Batch]:
    """Paragraphs or, given abbreviations, sentences. A blank line ends either."""
    held: list[str] = []
    path, first = "", 0
    for batch in batches:
        path, lines, texts = batch.path, [], []

        def finish(lines: list[int] = lines, texts: list[str] = texts) -> None:
            if any(held):
                lines.append(first)  # noqa: B023
                texts.append(" ".join(filter(None, held)))
            held.clear()

        for number, line in zip(batch.lines, map(str.strip, batch.texts), strict=True):
            if not line:
                finish()
                continue
            first = first if held else number
            before = f"{held[-1][-40:]} " if held else ""
            start = len(before)
            for end in sentence_ends(before + line, 0, abbreviated) if abbreviated is not None else ():
                if end >= start:
                    held.append(line[start - len(before) : end - len(before)].strip())
                    finish()
                    start, first = end, number
            held.append(line[start - len(before) :])
        yield Batch(path, lines, texts, batch.size)
    if held:
        yield Batch(path, [first], [" ".join(held)])


def read_batches(
    files: list[str], split: str, encoding: str | None, module: Module, report: Report
) -> Iterator[Batch]:
    """With no files, or for `-`, standard input is read."""
    for path in files or ["-"]:
        batches = _line_batches(path, encoding, report)
        yield from (
            batches
            if split == "line"
            else _regrouped(batches, abbreviations(module) if split == "sentence" else None)
        )
