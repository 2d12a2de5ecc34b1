"""deltalab score: accuracy against a lexicon, and the rules that cause the errors."""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs

from debugger.lab.analysis.derivation import History, Recorder
from debugger.lab.analysis.program_under_study import Column, Subject, Utterance, label_of
from debugger.lab.analysis.reference_lexicon import Reference, read_references
from debugger.lab.analysis.step_wording import NOTHING_SHOWN
from debugger.lab.analysis.watching import change_addresses, kept_addresses
from debugger.lab.output.findings import MOST_EXAMPLES, Findings, Table, counted, deliver, percent
from delta.commands.progress import Progress
from delta.lexicon.alphabet import STRESS_FIELD, Alphabet, Symbol
from delta.lexicon.edit_distance import Difference, edits
from delta.observe.code_map import Site
from delta.observe.describe import tokens_in
from vm.base.errors import Fault
from vm.base.memory_layout import EMPTY, GAP, PAUSE_BEFORE

NO_RULE = "(no rule)"
UNSET = "none"  # As the machine writes a field that is not set.
ROUNDING_SLACK = 1e-9  # So that a score which is exactly the minimum meets it.


class Comparison(NamedTuple):
    """The pronunciation that is closest to what a program gave, and how that differs from it."""

    expected: list[Symbol]
    differences: list[Difference]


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
    return "".join(symbol.base for symbol in symbols)


class Blame:
    """Finds the rules behind a word's errors, by running it again with its steps recorded."""

    def __init__(self, subject: Subject, column: Column) -> None:
        self.subject, self.column = subject, column
        self.recorder = Recorder(subject, subject.watched([column.stream]), [column.stream])

    def culprits(self, word: str, differences: list[Difference]) -> Iterator[Site | None]:
        """One for each difference. None means that no rule covers that part of the word."""
        self.recorder.run(word)
        histories = self.recorder.histories(self.column.stream)
        owners = self._owners(histories)
        wrong = {each.position for each in differences if each.got}
        for position, expected, got in differences:
            if got:
                is_stress = expected is not None and expected.base == got.base
                yield self._author(
                    histories[owners[position]], STRESS_FIELD if is_stress else self.column.field
                )
                continue
            before = owners[position - 1] if position > 0 else -1
            after = owners[position] if position < len(owners) else len(histories)
            suspects_next = before < 0 or (position in wrong and position - 1 not in wrong)
            neighbour = after if suspects_next else before
            yield self._author_of_lack(histories[before + 1 : after], histories[neighbour : neighbour + 1])

    def _owners(self, histories: list[History]) -> list[int]:
        """For each symbol of the output, the index of the stretch that it came from."""
        owners = []
        for index, (row, _) in enumerate(histories):
            if row.is_token:
                label = label_of(self.recorder.machine, row.token, self.column.field) or UNSET
                owners += [index] * len(label.split())
        return owners

    def _author_of_lack(self, between: list[History], beside: list[History]) -> Site | None:
        """What is missing is the fault of a gap or a silence at its place, or else of a token beside it."""
        gaps = [each for each in between if each.row.token == GAP]
        suspect = (gaps or list(filter(self._is_silenced, between)) or beside or between)[0]
        return None if suspect.row.token == GAP else self._author(suspect, self.column.field)

    def _is_silenced(self, history: History) -> bool:
        """Whether an empty stretch stands for something in another stream, or took a token's place."""
        if history.row.token != EMPTY or not history.events:
            return False
        step = self.recorder.steps[history.events[-1].number]
        return bool(tokens_in(step.before + step.over))

    def _author(self, history: History, field: str) -> Site | None:
        """The last step that changed what is wrong. A rule that moved the stress did not choose the vowel."""
        machine = self.recorder.machine
        for number, old, new in reversed(history.events):
            if old is None or label_of(machine, old, field) != label_of(machine, new, field):
                return self.recorder.steps[number].site
        return self.subject.catalogue.at(history.row.origin)


class Scorer:
    """Every word is run with its rules only counted. A wrong one is run again, to find who is to blame."""

    def __init__(self, subject: Subject, alphabet: Alphabet, with_stress: bool) -> None:
        self.subject, self.alphabet, self.with_stress = subject, alphabet, with_stress
        self.column = Column(alphabet.stream, alphabet.field)
        self.machine = subject.watched([alphabet.stream])
        for address in change_addresses(self.machine, [alphabet.stream]):
            self.machine.set_watch(address, PAUSE_BEFORE)
        self.blame = Blame(subject, self.column)
        self.tally, self.tally_without_stress = Tally(), Tally()
        self._uses: Counter[Site | None] = Counter()  # The words in which each site changed the stream.
        self._blamed: dict[Site | None, list[str]] = {}
        self._confusions: dict[tuple[str, str], list[str]] = {}  # Words, by what was expected and got.
        self._wrong_words: list[list[object]] = []

    def _values(self, field: str) -> list[str]:
        number = self.subject.module.field_names.index(field)
        values: list[str] = self.machine.stream_line(self.column.stream, number).split()
        return values

    def _output(self) -> list[Symbol]:
        """What the last run gave. It has no stress unless there is a value for each symbol."""
        bases = self._values(self.column.field)
        stresses = self._values(STRESS_FIELD) if self.with_stress else []
        if len(stresses) != len(bases):
            return list(map(Symbol, bases))
        pairs = zip(bases, stresses, strict=True)
        return [Symbol(base, "" if stress == UNSET else stress) for base, stress in pairs]

    def _closest(self, choices: list[list[Symbol]], got: list[Symbol]) -> Comparison:
        """Where symbols are written with no spaces, it is no error to divide them differently."""
        if got in choices:
            return Comparison(got, [])
        if self.alphabet.is_spelled and not self.with_stress:
            if _run_together(got) in map(_run_together, choices):
                return Comparison(got, [])
        comparisons = (Comparison(each, edits(each, got)) for each in choices)
        return min(comparisons, key=lambda comparison: len(comparison.differences))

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
        comparison = self._closest(choices if self.with_stress else list(map(_unstressed, choices)), got)
        self.tally.add(comparison)
        if comparison.differences and self.with_stress:
            self.tally_without_stress.add(self._closest(list(map(_unstressed, choices)), _unstressed(got)))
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


def run(arguments: argparse.Namespace) -> int:
    """The exit status is 1 if word accuracy is below the minimum, or any word met a run-time error."""
    subject = Subject(arguments.program, arguments)
    alphabet, references = read_references(subject, arguments.files[0], arguments.stream)
    has_field = any(field.name == STRESS_FIELD for field in subject.streams[alphabet.stream].fields)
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
    figures, summary = _summary(scorer, len(references))
    falls_short = 100 * scorer.tally.words_right < arguments.minimum * len(references) - ROUNDING_SLACK
    if falls_short and arguments.minimum < 100:
        summary.append(f"This is below the minimum of {arguments.minimum:g}%.")
    status = 1 if falls_short or subject.error_count else 0
    return deliver(Findings(scorer.tables(), figures, summary, status), arguments)
