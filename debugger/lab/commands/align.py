"""deltalab align: which stretches of one stream go with which of another."""

import argparse
from collections import Counter
from collections.abc import Iterator

from debugger.lab.analysis.derivation import NOTHING_SHOWN
from debugger.lab.analysis.program_under_study import Column, Subject, label_of, shortened
from debugger.lab.output.findings import Findings, Table, counted, deliver, percent
from delta.base.errors import UsageError
from vm.base.errors import Fault
from vm.base.memory_layout import EMPTY, GAP

EXAMPLES = 3
Pair = tuple[str, str]


def pairs_of(subject: Subject, first: Column, second: Column) -> Iterator[Pair]:
    """The two streams of the last run, cut at the marks that they share."""
    machine = subject.runner.machine
    rows = [machine.stretches(column.stream) for column in (first, second)]
    shared = {row[1] for row in rows[0]} & {row[1] for row in rows[1]}

    def groups(column: Column, stretches: list[tuple[int, int, int, int]]) -> Iterator[str]:
        names, is_spelled = [], column.field == "name"
        for _, right, token, _ in stretches:
            if token != EMPTY and (name := label_of(machine, token, column.field)):
                names.append(name)
                is_spelled = is_spelled and token != GAP
            if right in shared:
                yield subject.joined(column.stream, names) if is_spelled else " ".join(names)
                names, is_spelled = [], column.field == "name"

    return zip(groups(first, rows[0]), groups(second, rows[1]), strict=True)


def by_word(pairs: Iterator[Pair]) -> Iterator[list[Pair]]:
    """White space that gave nothing ends a word."""
    word: list[Pair] = []
    for pair in pairs:
        is_blank = [not side.strip() or side == "GAP" for side in pair]
        if not all(is_blank):
            word.append(pair)
        elif word and (pair[0].isspace() or pair[1].isspace()):
            yield word
            word = []
    if word:
        yield word


def _frequencies(counts: Counter[Pair], examples: dict[Pair, list[str]], side: int) -> list[list[object]]:
    totals: Counter[str] = Counter()
    for pair, count in counts.items():
        totals[pair[side]] += count
    order = sorted(counts, key=lambda pair: (pair[side], -counts[pair], pair))
    return [
        [p[side], p[1 - side], counts[p], percent(counts[p], totals[p[side]]), examples[p]] for p in order
    ]


def run(arguments: argparse.Namespace) -> int:
    subject = Subject(arguments.program, arguments)
    first = subject.column(arguments.source) if arguments.source else Column(subject.module.primary)
    second = subject.column(arguments.target)
    if first == second:
        raise UsageError(f"both sides are {subject.title(first)}; name two streams with --from and --to")
    machine = subject.runner.machine
    machine.want([first.stream, second.stream], False)
    words: Counter[tuple[Pair, ...]] = Counter()
    for utterance in subject.utterances():
        try:
            machine.run(utterance.text)
        except Fault as fault:
            subject.complain(subject.failure(machine, fault), utterance)
        else:
            words.update(map(tuple, by_word(pairs_of(subject, first, second))))
    counts: Counter[Pair] = Counter()
    examples: dict[Pair, list[str]] = {}
    rows = []
    for pairs, times in words.items():
        word = subject.joined(first.stream, (pair[0] for pair in pairs if pair[0]))
        shown = "  ".join(f"{one or NOTHING_SHOWN}:{other or NOTHING_SHOWN}" for one, other in pairs)
        rows.append([word, shown])
        for pair in pairs:
            counts[pair] += times
            known = examples.setdefault(pair, [])
            if len(known) < EXAMPLES and shortened(word, 24) not in known:
                known.append(shortened(word, 24))
    one, other = subject.title(first), subject.title(second)
    figures = ["count", "percent", "examples"]
    tables = [
        Table("words", "Words", ["word", "alignment"], rows),
        Table(
            "forward",
            f"From {one} to {other}",
            ["from", "to", *figures],
            _frequencies(counts, examples, 0),
            NOTHING_SHOWN,
        ),
        Table(
            "backward",
            f"From {other} back to {one}",
            ["to", "from", *figures],
            _frequencies(counts, examples, 1),
            NOTHING_SHOWN,
        ),
    ]
    totals = {"words": words.total(), "pairs": len(counts), "errors": subject.error_count}
    summary = [
        f"{counted(words.total(), 'word')}, with {counted(len(counts), 'kind')} of pair from {one} to {other}"
    ]
    return deliver(Findings(tables, totals, summary, int(subject.error_count > 0)), arguments)
