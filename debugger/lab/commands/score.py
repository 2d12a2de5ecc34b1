"""deltalab score: accuracy against a lexicon, and the rules that cause the errors."""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence

from debugger.lab.analysis.derivation import NOTHING_SHOWN, Event, Recorder, change_addresses, kept_addresses
from debugger.lab.analysis.program_under_study import Row, Subject, Utterance, label_of
from debugger.lab.analysis.reference_lexicon import STRESS_FIELD, Alphabet, Reference, Symbol, read_references
from debugger.lab.analysis.rule_index import Site
from debugger.lab.output.findings import Findings, Table, counted, deliver, percent
from delta.commands.progress import Progress
from vm.base.errors import Fault
from vm.base.memory_layout import EMPTY, GAP, PAUSE_BEFORE

EXAMPLES = 3
NO_RULE = "(no rule)"
Edit = tuple[int, Symbol | None, Symbol | None]  # A position in the output, what was expected, and what came.


def _agree(expected: Symbol, got: Symbol) -> bool:
    """Where a lexicon gives no stress, any is right."""
    return expected.base == got.base and expected.stress in ("", got.stress)


def edits(expected: Sequence[Symbol], got: Sequence[Symbol]) -> list[Edit]:
    """The fewest substitutions, insertions and deletions. Among equals, like is paired with like."""
    start, most = 0, min(len(expected), len(got))
    while start < most and _agree(expected[start], got[start]):
        start += 1
    end = 0
    while end < most - start and _agree(expected[-1 - end], got[-1 - end]):
        end += 1
    expected, got = expected[start : len(expected) - end], got[start : len(got) - end]
    whole = 2 * (len(expected) + len(got)) + 1  # So that no sum of preferences outweighs one edit.

    def swap(one: Symbol, other: Symbol) -> int:
        likeness = 2 if one.base == other.base else 1 if one.stress and other.stress else 0
        return 0 if _agree(one, other) else whole - likeness

    costs = [[whole * at for at in range(len(got) + 1)]]
    for one in expected:
        above, row = costs[-1], [costs[-1][0] + whole]
        for at, other in enumerate(got):
            row.append(min(above[at] + swap(one, other), above[at + 1] + whole, row[at] + whole))
        costs.append(row)
    found: list[Edit] = []
    down, across = len(expected), len(got)
    while down or across:
        cost = costs[down][across]
        if (
            down
            and across
            and cost == costs[down - 1][across - 1] + swap(expected[down - 1], got[across - 1])
        ):
            down, across = down - 1, across - 1
            if not _agree(expected[down], got[across]):
                found.append((start + across, expected[down], got[across]))
        elif down and cost == costs[down - 1][across] + whole:
            down -= 1
            found.append((start + across, expected[down], None))
        else:
            across -= 1
            found.append((start + across, None, got[across]))
    return found[::-1]


def _unstressed(symbols: Sequence[Symbol]) -> list[Symbol]:
    return [Symbol(symbol.base) for symbol in symbols]


def _written(symbols: Sequence[Symbol]) -> str:
    return " ".join(map(str, symbols))


class Scorer:
    """Every word is run with its rules only counted. A wrong one is run again, to find who is to blame."""

    def __init__(self, subject: Subject, alphabet: Alphabet, with_stress: bool) -> None:
        self.subject, self.alphabet, self.with_stress = subject, alphabet, with_stress
        self.stream, self.field = alphabet.column
        self.machine = subject.watched([self.stream])
        for address in change_addresses(self.machine, [self.stream]):
            self.machine.set_watch(address, PAUSE_BEFORE)
        self.recorder = Recorder(subject, subject.watched([self.stream]), [self.stream])
        self._numbers = [
            subject.module.field_names.index(each) for each in [self.field, STRESS_FIELD][: 1 + with_stress]
        ]
        self.totals: Counter[str] = Counter()
        self.uses: Counter[Site | None] = Counter()
        self.blamed: dict[Site | None, list[str]] = {}
        self.confusions: dict[tuple[str, str], list[str]] = {}
        self.wrong: list[list[object]] = []

    def _output(self) -> list[Symbol]:
        bases, *rest = (self.machine.stream_line(self.stream, number).split() for number in self._numbers)
        if rest and len(rest[0]) == len(bases):
            return [Symbol(base, "" if s == "none" else s) for base, s in zip(bases, rest[0], strict=True)]
        return list(map(Symbol, bases))

    def _closest(self, choices: list[list[Symbol]], got: list[Symbol]) -> tuple[list[Symbol], list[Edit]]:
        if got in choices:
            return got, []
        if self.alphabet.is_spelled and not self.with_stress:
            joined = "".join(symbol.base for symbol in got)
            if any("".join(symbol.base for symbol in each) == joined for each in choices):
                return got, []
        return min(((each, edits(each, got)) for each in choices), key=lambda pair: len(pair[1]))

    def score(self, reference: Reference) -> None:
        subject, totals, has_failed = self.subject, self.totals, False
        try:
            self.uses.update(set(map(subject.catalogue.at, kept_addresses(self.machine, reference.word))))
            got = self._output()
        except Fault as fault:
            subject.complain(subject.failure(self.machine, fault), Utterance(*reference[:3]))
            got, has_failed = [], True
        choices = (
            reference.pronunciations if self.with_stress else list(map(_unstressed, reference.pronunciations))
        )
        expected, found = self._closest(choices, got)
        loosely, loose = expected, found
        if found and self.with_stress:
            loosely, loose = self._closest(list(map(_unstressed, choices)), _unstressed(got))
        for prefix, symbols, errors in ("", expected, found), ("unstressed ", loosely, loose):
            totals[f"{prefix}right"] += not errors
            totals[f"{prefix}symbols"] += len(symbols)
            totals[f"{prefix}edits"] += len(errors)
        if found:
            sites = [] if has_failed else list(dict.fromkeys(self._culprits(reference.word, found)))
            for site in sites:
                self.blamed.setdefault(site, []).append(reference.word)
            for _, one, other in [] if has_failed else found:
                self.confusions.setdefault((str(one or ""), str(other or "")), []).append(reference.word)
            places = [self.place(site) for site in sites] or ["(run-time error)"]
            self.wrong.append([reference.word, _written(expected), _written(got), places])

    def place(self, site: Site | None) -> str:
        return self.subject.catalogue.place(site) if site else NO_RULE

    def _culprits(self, word: str, found: list[Edit]) -> Iterator[Site | None]:
        self.recorder.run(word)
        machine, histories = self.recorder.machine, self.recorder.histories(self.stream)
        # The stretch that each symbol of the output came from.
        owners = [
            index
            for index, (row, _) in enumerate(histories)
            if row.token > GAP
            for _ in (label_of(machine, row.token, self.field) or "none").split()
        ]
        wrong = {position for position, _, got in found if got}
        for position, expected, got in found:
            if got:
                is_stress = expected is not None and expected.base == got.base
                yield self._author(*histories[owners[position]], STRESS_FIELD if is_stress else self.field)
                continue
            # What is missing is the fault of a silence at its place, or else of a token beside it.
            before, after = [-1, *owners][position], [*owners, len(histories)][position]
            between = histories[before + 1 : after]
            silences = [each for each in between if each[0].token == GAP or self._is_silenced(*each)]
            beside = after if before < 0 or (position in wrong and position - 1 not in wrong) else before
            choices = (
                sorted(silences, key=lambda each: -each[0].token) or histories[beside : beside + 1] or between
            )
            yield self._author(*choices[0], self.field) if choices[0][0].token != GAP else None

    def _is_silenced(self, row: Row, events: list[Event]) -> bool:
        """Whether an empty stretch stands for something in another stream, or took a token's place."""
        steps = [self.recorder.steps[event.number] for event in events[-1:]]
        return row.token == EMPTY and any(each.token > GAP for s in steps for each in (*s.before, *s.over))

    def _author(self, row: Row, events: list[Event], field: str) -> Site | None:
        """The last step that changed what is wrong. A rule that moved the stress did not choose the vowel."""
        machine = self.recorder.machine
        for number, old, new in reversed(events):
            if old is None or label_of(machine, old, field) != label_of(machine, new, field):
                return self.recorder.steps[number].site
        return self.subject.catalogue.at(row.origin)

    def tables(self) -> list[Table]:
        catalogue = self.subject.catalogue
        rules = []
        for site, words in self.blamed.items():
            used = max(self.uses[site], len(words))
            text = catalogue.text(site) if site else "no rule covers this part of the word"
            rules.append(
                [self.place(site), len(words), used, percent(len(words), used), words[:EXAMPLES], text]
            )
        rules.sort(key=lambda row: (row[1], row[3]), reverse=True)
        confusions = [
            [*pair, len(words), list(dict.fromkeys(words[:20]))[:EXAMPLES]]
            for pair, words in sorted(self.confusions.items(), key=lambda item: -len(item[1]))
        ]
        return [
            Table("words", "Wrong words", ["word", "expected", "got", "rules"], self.wrong, NOTHING_SHOWN),
            Table(
                "confusions",
                "Confusions",
                ["expected", "got", "count", "examples"],
                confusions,
                NOTHING_SHOWN,
            ),
            Table(
                "rules",
                "Rules, by the words that they get wrong",
                ["place", "wrong", "used", "percent", "examples", "rule"],
                rules,
            ),
        ]


def run(arguments: argparse.Namespace) -> int:
    subject = Subject(arguments.program, arguments)
    alphabet, references = read_references(subject, arguments.files[0], arguments.stream)
    has_field = any(field.name == STRESS_FIELD for field in subject.streams[alphabet.column.stream].fields)
    is_marked = any(symbol.stress for each in references for symbol in each.pronunciations[0])
    scorer = Scorer(subject, alphabet, has_field and is_marked and not arguments.ignore_stress)
    subject.progress = progress = Progress(arguments.files, writes_results=False)
    progress.total = len(references)
    try:
        for reference in references:
            scorer.score(reference)
            progress.advance(1, 1)
    finally:
        progress.clear()
    totals, count = scorer.totals, len(references)
    figures: dict[str, object] = {"stream": subject.title(alphabet.column)[1:], "words": count}
    figures |= {"words_right": totals["right"], "errors": subject.error_count}
    summary = [f"{counted(count, 'word')}, compared with {subject.title(alphabet.column)}"]
    views = [("", "", "With stress: "), ("unstressed ", "_without_stress", "Without stress: ")]
    for prefix, suffix, lead in views if scorer.with_stress else [("", "", "")]:
        right, symbols, errors = (totals[prefix + name] for name in ("right", "symbols", "edits"))
        words, phonemes = percent(right, count), max(0.0, percent(symbols - errors, symbols))
        figures |= {f"word_accuracy{suffix}": words, f"phoneme_accuracy{suffix}": phonemes}
        summary.append(
            f"{lead}word accuracy {words:.2f}% ({count - right:,} wrong), "
            f"phoneme accuracy {phonemes:.2f}% ({counted(errors, 'error')} in {symbols:,})"
        )
    falls_short = 100 * totals["right"] < arguments.minimum * count - 1e-9
    if falls_short and arguments.minimum < 100:
        summary.append(f"This is below the minimum of {arguments.minimum:g}%.")
    status = int(falls_short or subject.error_count > 0)
    return deliver(Findings(scorer.tables(), figures, summary, status), arguments)
