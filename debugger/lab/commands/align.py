"""deltalab align: which stretches of one stream go with which of another."""

import argparse
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from debugger.lab.analysis.program_under_study import Column, Subject, label_of
from debugger.lab.analysis.step_wording import NOTHING_SHOWN
from debugger.lab.output.findings import (
    LONGEST_EXAMPLE,
    MOST_EXAMPLES,
    Findings,
    Table,
    counted,
    deliver,
    percent,
)
from delta.base.errors import UsageError
from delta.observe.describe import Row, rows_of, tokens_in
from delta.running.readout import aligned
from vm.base.errors import Fault
from vm.base.memory_layout import GAP
from vm.base.strings import shortened


class Pair(NamedTuple):
    """What two streams hold between two marks that they share."""

    source: str
    target: str

    def swapped(self) -> "Pair":
        return Pair(self.target, self.source)

    def __str__(self) -> str:
        return f"{self.source or NOTHING_SHOWN}:{self.target or NOTHING_SHOWN}"


def _group_text(subject: Subject, column: Column, rows: list[Row]) -> str:
    labels = filter(None, [label_of(subject.runner.machine, row.token, column.field) for row in rows])
    has_gap = any(row.token == GAP for row in rows)
    return " ".join(labels) if has_gap else subject.joined_labels(column, labels)


def _says_something(subject: Subject, column: Column, rows: list[Row]) -> bool:
    """Whether some stretches show more than white space and GAPs."""
    return any(label_of(subject.runner.machine, token, column.field).strip() for token in tokens_in(rows))


def _word_pairs(subject: Subject, source: Column, target: Column) -> Iterator[tuple[Pair, ...]]:
    """The pairs of each word of the last run.

    White space that gave nothing ends a word. Pairs with nothing on either side are left out.
    """
    machine = subject.runner.machine
    word: list[Pair] = []
    for one, other in aligned(rows_of(machine, source.stream), rows_of(machine, target.stream)):
        pair = Pair(_group_text(subject, source, one), _group_text(subject, target, other))
        if _says_something(subject, source, one) or _says_something(subject, target, other):
            word.append(pair)
        elif word and any(side.isspace() for side in pair):
            yield tuple(word)
            word = []
    if word:
        yield tuple(word)


def _aligned_words(subject: Subject, source: Column, target: Column) -> Counter[tuple[Pair, ...]]:
    """Run the input, and count each way in which a word was aligned."""
    machine = subject.runner.machine
    machine.want([source.stream, target.stream], False)
    words: Counter[tuple[Pair, ...]] = Counter()
    for utterance in subject.utterances():
        try:
            machine.run(utterance.text)
        except Fault as fault:
            subject.complain(subject.locator.failure(machine, fault), utterance)
        else:
            words.update(_word_pairs(subject, source, target))
    return words


class _Tally:
    """How often each pair occurs, and in which words."""

    def __init__(self) -> None:
        self.counts: Counter[Pair] = Counter()
        self._examples: dict[Pair, list[str]] = {}

    def add(self, pair: Pair, word: str, times: int) -> None:
        self.counts[pair] += times
        known, example = self._examples.setdefault(pair, []), shortened(word, LONGEST_EXAMPLE)
        if len(known) < MOST_EXAMPLES and example not in known:
            known.append(example)

    def rows(self) -> list[list[object]]:
        """For each source, its targets from the commonest down, with the share of each."""
        totals: Counter[str] = Counter()
        for pair, count in self.counts.items():
            totals[pair.source] += count
        rows: list[list[object]] = []
        for pair in sorted(self.counts, key=lambda pair: (pair.source, -self.counts[pair], pair.target)):
            count = self.counts[pair]
            rows.append([*pair, count, percent(count, totals[pair.source]), self._examples[pair]])
        return rows


def run(arguments: argparse.Namespace) -> int:
    """Tabulate what each part of one stream lines up with in another, word by word and in each direction."""
    subject = Subject(arguments.program, arguments)
    source = subject.column(arguments.source) if arguments.source else Column(subject.module.primary)
    target = subject.column(arguments.target)
    one, other = subject.title(source), subject.title(target)
    if source == target:
        raise UsageError(f"both sides are {one}; name two streams with --from and --to")
    words = _aligned_words(subject, source, target)
    rows, forward, backward = [], _Tally(), _Tally()
    for pairs, times in words.items():
        word = subject.joined(source.stream, [pair.source for pair in pairs if pair.source])
        rows.append([word, "  ".join(map(str, pairs))])
        for pair in pairs:
            forward.add(pair, word, times)
            backward.add(pair.swapped(), word, times)
    figures = ["count", "percent", "examples"]
    tables = [
        Table("words", "Words", ["word", "alignment"], rows),
        Table("forward", f"From {one} to {other}", ["from", "to", *figures], forward.rows(), NOTHING_SHOWN),
        Table(
            "backward",
            f"From {other} back to {one}",
            ["to", "from", *figures],
            backward.rows(),
            NOTHING_SHOWN,
        ),
    ]
    kinds = len(forward.counts)
    totals = {"words": words.total(), "pairs": kinds, "errors": subject.error_count}
    summary = f"{counted(words.total(), 'word')}, with {counted(kinds, 'kind')} of pair from {one} to {other}"
    return deliver(Findings(tables, totals, [summary], 1 if subject.error_count else 0), arguments)
