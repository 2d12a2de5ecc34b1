"""What a run has given, as the symbols that are compared with a lexicon's."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from debugger.lab.analysis.program_under_study import value_of
from delta.lexicon.alphabet import Alphabet
from delta.observe.describe import rows_of
from vm.core import Machine

UNSET = "none"  # As the machine writes a field that is not set.


class Given(NamedTuple):
    """One symbol."""

    stretch: int  # The index of the one that it came from.
    labels: str
    base: str


def labels_and_text(machine: Machine, alphabet: Alphabet, token: int) -> tuple[str, str]:
    """A token's marks of stress, and what is compared of the rest of it: one symbol, several or none."""
    name, written = machine.name_of(token), machine.written(token)
    labels, rest = ("", name) if written == name else alphabet.marks.split(written)
    if alphabet.field != "name":
        return labels, value_of(machine, token, alphabet.field) or UNSET
    return labels, "" if alphabet.ignores(name) else rest or name


def given_symbols(machine: Machine, alphabet: Alphabet) -> Iterator[Given]:
    """In order. A floating tone is a symbol of the empty stretch over which it lies."""
    rows = enumerate(rows_of(machine, alphabet.stream))
    for are_tokens, run in groupby(rows, lambda each: each[1].is_token):
        indexes, stretches = zip(*run, strict=True)
        if are_tokens:
            for index, row in zip(indexes, stretches, strict=True):
                labels, text = labels_and_text(machine, alphabet, row.token)
                yield from (Given(index, "" if at else labels, base) for at, base in enumerate(text.split()))
        elif alphabet.reader:
            floating = machine.text_of(alphabet.stream, stretches[0].left, stretches[-1].right)
            yield from (Given(indexes[0], "", each.base) for each in alphabet.reader.symbols(floating))
