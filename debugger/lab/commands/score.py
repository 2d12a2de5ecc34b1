"""deltalab score: accuracy against a lexicon, and the rules that cause the errors."""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import attrs

from debugger.lab.analysis.derivation import History, Recorder
from debugger.lab.analysis.given_symbols import UNSET, given_symbols, labels_and_text
from debugger.lab.analysis.program_under_study import Column, Subject, Utterance, value_of
from debugger.lab.analysis.reference_lexicon import Reference, read_references
from debugger.lab.analysis.step_wording import NOTHING_SHOWN
from debugger.lab.analysis.watching import change_addresses, kept_addresses
from debugger.lab.output.findings import MOST_EXAMPLES, Findings, Table, counted, deliver, percent
from delta.commands.progress import Progress
from delta.lexicon.alphabet import Alphabet, Pronunciation
from delta.lexicon.edit_distance import Difference, edits
from delta.lexicon.symbol import STRESS_FIELD, Symbol
from delta.observe.code_map import Site
from delta.observe.describe import tokens_in
from vm.base.errors import Fault
from vm.base.memory_layout import EMPTY, GAP, PAUSE_BEFORE

NO_RULE = "(no rule)"
ROUNDING_SLACK = 1e-9  # So that a score which is exactly the minimum meets it.


class Comparison(NamedTuple):
    """The pronunciation that is closest to what a program gave, and how that differs from it."""

    expected: list[Symbol]
    differences: list[Difference]


class Stress(NamedTuple):
    """The ways of writing stress that a program and a lexicon have in common, and so are compared."""

    in_digits: bool = False
    in_labels: bool = False


@attrs.define
class Tally:
    """The sums behind one pair of accuracies."""

    words_right: int = 0
    symbols: int = 0
    errors: int = 0

    def add(self, comparison: Comparison) -> None:
        self.symbols += len(comparison.expected)
        self.errors += len(comparison.differences)
        if not comparison.differences:
            self.words_right += 1


def _unstressed(symbols: Sequence[Symbol]) -> list[Symbol]:
    return [Symbol(symbol.base) for symbol in symbols]


def _written(symbols: Sequence[Symbol]) -> str:
    return " ".join(map(str, symbols))


def _run_together(symbols: Sequence[Symbol]) -> str:
    return "".join([symbol.base for symbol in symbols])


def _without_stress(choices: Sequence[Pronunciation]) -> list[Pronunciation]:
    return [Pronunciation(_unstressed(symbols), is_run_together) for symbols, is_run_together in choices]


def _reads_the_same(expected: Sequence[Symbol], got: Sequence[Symbol]) -> bool:
    """Whether two pronunciations differ only in how they are divided."""
    if _run_together(expected) != _run_together(got):
        return False
    is_stressed = any(symbol.stress or symbol.labels for symbol in expected)
    return not is_stressed or "".join(map(str, expected)) == "".join(map(str, got))


def _closest(choices: Sequence[Pronunciation], got: list[Symbol]) -> Comparison:
    """Where symbols are written with no spaces, it is no error to divide them differently."""
    for symbols, is_run_together in choices:
        if symbols == got or (is_run_together and _reads_the_same(symbols, got)):
            return Comparison(got, [])
    comparisons = (Comparison(each.symbols, edits(each.symbols, got)) for each in choices)
    return min(comparisons, key=lambda comparison: len(comparison.differences))


class Blame:
    """Finds the rules behind a word's errors, by running it again with its steps recorded."""

    def __init__(self, subject: Subject, alphabet: Alphabet) -> None:
        self.subject, self.alphabet = subject, alphabet
        streams = subject.with_tiers(alphabet.stream)
        self.recorder = Recorder(subject, subject.watched([alphabet.stream]), streams)

    def culprits(self, word: str, differences: list[Difference]) -> Iterator[Site | None]:
        """One for each difference. None means that no rule covers that part of the word."""
        self.recorder.run(word)
        histories = self.recorder.histories(self.alphabet.stream)
        owners = [each.stretch for each in given_symbols(self.recorder.machine, self.alphabet)]
        wrong = {each.position for each in differences if each.got}
        for position, expected, got in differences:
            if got:
                yield self._author_of_error(histories[owners[position]], expected, got)
                continue
            before = owners[position - 1] if position > 0 else -1
            after = owners[position] if position < len(owners) else len(histories)
            suspects_next = before < 0 or (position in wrong and position - 1 not in wrong)
            neighbour = after if suspects_next else before
            yield self._author_of_lack(histories[before + 1 : after], histories[neighbour : neighbour + 1])

    def _base(self, token: int) -> str:
        machine = self.recorder.machine
        return labels_and_text(machine, self.alphabet, token)[1] if token > GAP else value_of(machine, token)

    def _stress(self, token: int) -> tuple[str, str]:
        """A token's digit and its labels."""
        machine = self.recorder.machine
        labels, _ = self.alphabet.marks.split(machine.written(token) or "")
        return value_of(machine, token, STRESS_FIELD), labels

    def _author_of_error(self, history: History, expected: Symbol | None, got: Symbol) -> Site | None:
        """Wrong stress or tone may be the work of a rule on a tier, if that came after any on the segment."""
        is_stress = expected is not None and expected.base == got.base
        aspect = self._stress if is_stress else self._base
        reader = self.alphabet.reader
        is_tone = reader and expected and reader.name_of(expected) == reader.name_of(got)
        if is_stress or is_tone or not history.row.is_token:
            own = self._last_change(history, aspect)
            on_tier = self._last_on_tier(history, is_grouping=is_stress)
            if on_tier is not None and (own is None or on_tier > own):
                return self.recorder.steps[on_tier].site
        return self._author(history, aspect)

    def _last_on_tier(self, history: History, is_grouping: bool) -> int | None:
        """The index of the last step that touched what now lies over a stretch in one kind of tier."""
        numbers = [
            event.number
            for stream in self.subject.with_tiers(self.alphabet.stream)
            if (tier := self.subject.streams[stream].tier) and tier.is_grouping == is_grouping
            for above in self.recorder.histories(stream)
            if self.recorder.lies_over(above.row, history.row)
            for event in above.events
        ]
        return max(numbers, default=None)

    def _author_of_lack(self, between: list[History], beside: list[History]) -> Site | None:
        """What is missing is the fault of a gap or a silence at its place, or else of a token beside it."""
        gaps = [each for each in between if each.row.token == GAP]
        suspect = (gaps or list(filter(self._is_silenced, between)) or beside or between)[0]
        return None if suspect.row.token == GAP else self._author(suspect, self._base)

    def _is_silenced(self, history: History) -> bool:
        """Whether an empty stretch stands for something in another stream, or took a token's place."""
        if history.row.token != EMPTY or not history.events:
            return False
        step = self.recorder.steps[history.events[-1].number]
        return bool(tokens_in(step.before + step.over))

    def _last_change(self, history: History, aspect: Callable[[int], object]) -> int | None:
        changes = (number for number, old, new in history.events if old is None or aspect(old) != aspect(new))
        return max(changes, default=None)

    def _author(self, history: History, aspect: Callable[[int], object]) -> Site | None:
        """The last step that changed what is wrong. A rule that moved the stress did not choose the vowel."""
        number = self._last_change(history, aspect)
        if number is None:
            return self.subject.catalogue.at(history.row.origin)
        return self.recorder.steps[number].site


class Scorer:
    """Every word is run with its rules only counted. A wrong one is run again, to find who is to blame."""

    def __init__(self, subject: Subject, alphabet: Alphabet, stress: Stress) -> None:
        self.subject, self.alphabet, self.stress = subject, alphabet, stress
        self.with_stress = any(stress)
        self.column = Column(alphabet.stream, alphabet.field)
        self.machine = subject.watched([alphabet.stream])
        for address in change_addresses(self.machine, subject.with_tiers(alphabet.stream)):
            self.machine.set_watch(address, PAUSE_BEFORE)
        self.blame = Blame(subject, alphabet)
        self.tally, self.tally_without_stress = Tally(), Tally()
        self._uses: Counter[Site | None] = Counter()  # The words in which each site changed the stream.
        self._blamed: dict[Site | None, list[str]] = {}
        self._confusions: dict[tuple[str, str], list[str]] = {}  # Words, by what was expected and got.
        self._wrong_words: list[list[object]] = []

    def _values(self, field: str) -> list[str]:
        number = self.subject.module.field_names.index(field)
        values: list[str] = self.machine.stream_line(self.column.stream, number).split()
        return values

    def _labelled_bases(self) -> list[tuple[str, str]]:
        """The labels and the base of each symbol that the last run gave."""
        if not self.alphabet.marks.labels and not self.alphabet.reader:
            return [("", base) for base in self._values(self.column.field)]
        return [(labels, base) for _, labels, base in given_symbols(self.machine, self.alphabet)]

    def _output(self) -> list[Symbol]:
        """What the last run gave. It has no digits unless there is a value for each symbol."""
        bases = self._labelled_bases()
        digits = self._values(STRESS_FIELD) if self.stress.in_digits else []
        if len(digits) != len(bases):
            digits = [UNSET] * len(bases)
        symbols = [
            Symbol(base, "" if digit == UNSET else digit, labels if self.stress.in_labels else None)
            for (labels, base), digit in zip(bases, digits, strict=True)
        ]
        return self.alphabet.marks.on_nuclei(symbols) if self.stress.in_labels else symbols

    def _run(self, reference: Reference) -> list[Symbol] | None:
        """What the program gives for a word, or None after a run-time error, which is reported."""
        try:
            addresses = kept_addresses(self.machine, reference.word)
            self._uses.update(set(map(self.subject.catalogue.at, addresses)))
            return self._output()
        except Fault as fault:
            utterance = Utterance(reference.path, reference.line, reference.word)
            self.subject.complain(self.subject.locator.failure(self.machine, fault), utterance)
            return None

    def score(self, reference: Reference) -> None:
        """Add a word to the tallies and, if it is wrong, to the tables."""
        output = self._run(reference)
        got, choices = output or [], reference.pronunciations
        comparison = _closest(choices if self.with_stress else _without_stress(choices), got)
        self.tally.add(comparison)
        if comparison.differences and self.with_stress:
            self.tally_without_stress.add(_closest(_without_stress(choices), _unstressed(got)))
        else:
            self.tally_without_stress.add(comparison)
        if comparison.differences:
            places = ["(run-time error)"] if output is None else self._lay_blame(reference.word, comparison)
            self._wrong_words.append([reference.word, _written(comparison.expected), _written(got), places])

    def _lay_blame(self, word: str, comparison: Comparison) -> list[str]:
        """Note a word's confusions and the rules behind them, and give those rules' places."""
        for _, expected, got in comparison.differences:
            self._confusions.setdefault((str(expected or ""), str(got or "")), []).append(word)
        sites = list(dict.fromkeys(self.blame.culprits(word, comparison.differences)))
        for site in sites:
            self._blamed.setdefault(site, []).append(word)
        return list(map(self._place, sites))

    def _place(self, site: Site | None) -> str:
        return self.subject.catalogue.place(site) if site else NO_RULE

    def _rule_rows(self) -> list[list[object]]:
        """The rules with the most wrong words first, and among equals, those that are most often wrong."""

        def used(site: Site | None) -> int:
            return max(self._uses[site], len(self._blamed[site]))

        def wrongness(site: Site | None) -> tuple[int, float]:
            return len(self._blamed[site]), percent(len(self._blamed[site]), used(site))

        rows: list[list[object]] = []
        for site in sorted(self._blamed, key=wrongness, reverse=True):
            wrong, share = wrongness(site)
            text = self.subject.catalogue.text(site) if site else "no rule covers this part of the word"
            rows.append(
                [self._place(site), wrong, used(site), share, self._blamed[site][:MOST_EXAMPLES], text]
            )
        return rows

    def _confusion_rows(self) -> list[list[object]]:
        rows: list[list[object]] = []
        for pair in sorted(self._confusions, key=lambda pair: -len(self._confusions[pair])):
            words = self._confusions[pair]
            rows.append([*pair, len(words), list(dict.fromkeys(words))[:MOST_EXAMPLES]])
        return rows

    def tables(self) -> list[Table]:
        word_columns = ["word", "expected", "got", "rules"]
        confusion_columns = ["expected", "got", "count", "examples"]
        rule_columns = ["place", "wrong", "used", "percent", "examples", "rule"]
        return [
            Table("words", "Wrong words", word_columns, self._wrong_words, NOTHING_SHOWN),
            Table("confusions", "Confusions", confusion_columns, self._confusion_rows(), NOTHING_SHOWN),
            Table("rules", "Rules, by the words that they get wrong", rule_columns, self._rule_rows()),
        ]


def _summary(scorer: Scorer, count: int) -> tuple[dict[str, object], list[str]]:
    """The accuracies over so many words, as figures and as lines."""
    subject = scorer.subject
    figures: dict[str, object] = {
        "stream": subject.column_name(scorer.column),
        "words": count,
        "words_right": scorer.tally.words_right,
        "errors": subject.error_count,
    }
    lines = [f"{counted(count, 'word')}, compared with {subject.title(scorer.column)}"]

    def add(tally: Tally, lead: str, key_ending: str) -> None:
        words = percent(tally.words_right, count)
        phonemes = max(0.0, percent(tally.symbols - tally.errors, tally.symbols))
        figures[f"word_accuracy{key_ending}"], figures[f"phoneme_accuracy{key_ending}"] = words, phonemes
        lines.append(
            f"{lead}word accuracy {words:.2f}% ({count - tally.words_right:,} wrong), "
            f"phoneme accuracy {phonemes:.2f}% ({counted(tally.errors, 'error')} in {tally.symbols:,})"
        )

    if scorer.with_stress:
        add(scorer.tally, "With stress: ", "")
        add(scorer.tally_without_stress, "Without stress: ", "_without_stress")
    else:
        add(scorer.tally, "", "")
    return figures, lines


def _shared_stress(subject: Subject, alphabet: Alphabet, references: list[Reference]) -> Stress:
    symbols = [symbol for word in references for each in word.pronunciations for symbol in each.symbols]
    has_field = any(field.name == STRESS_FIELD for field in subject.streams[alphabet.stream].fields)
    has_digits = any(symbol.stress for symbol in symbols)
    return Stress(has_field and has_digits, any(symbol.labels for symbol in symbols))


def run(arguments: argparse.Namespace) -> int:
    """The exit status is 1 if word accuracy is below the minimum, or any word met a run-time error."""
    subject = Subject(arguments.program, arguments)
    alphabet, references = read_references(subject, arguments.files[0], arguments.stream)
    stress = Stress() if arguments.ignore_stress else _shared_stress(subject, alphabet, references)
    scorer = Scorer(subject, alphabet, stress)
    subject.progress = progress = Progress(arguments.files, writes_results=False)
    progress.total = len(references)
    try:
        for reference in references:
            scorer.score(reference)
            progress.advance(1, 1)
    finally:
        progress.clear()
    figures, summary = _summary(scorer, len(references))
    falls_short = 100 * scorer.tally.words_right < arguments.minimum * len(references) - ROUNDING_SLACK
    if falls_short and arguments.minimum < 100:
        summary.append(f"This is below the minimum of {arguments.minimum:g}%.")
    status = 1 if falls_short or subject.error_count else 0
    return deliver(Findings(scorer.tables(), figures, summary, status), arguments)
