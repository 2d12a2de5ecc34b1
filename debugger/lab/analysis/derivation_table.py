"""Sets the histories of some words side by side, with a row for each rule.

Down a column, each form is one that the word really had, and they come in the order in which it had them.
Rules that share a scan do not apply one after another, so no form lies between their rows. Each of them
that applies is given the form that they make together. So are rules that take turns for any other reason.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import accumulate
from typing import NamedTuple

from debugger.lab.analysis.form_history import History, Stage, Step
from debugger.lab.analysis.program_under_study import Subject
from delta.base.source_paths import LIBRARY_PREFIX
from delta.observe.code_map import Site
from vm.bytecode import opcodes as op


class Row(NamedTuple):
    """A rule at one call of its block, or else a whole stage. Rows sort in the order of the table."""

    position: int  # Of its stage, among those of all the words.
    rule: Site | None


class Cell(NamedTuple):
    """The form that a row gives a word."""

    form: str
    stream: int
    is_joint: bool  # It also shows the work of other rows.


class Column(NamedTuple):
    """One variant of a word."""

    text: str
    variant: int  # From 1.
    underlying: str
    cells: dict[Row, Cell]  # Only for the rows that change it.
    surface: str | None  # None after an error.
    history: History


class Choices(NamedTuple):
    """What the user has asked to see."""

    result: int  # The stream of the surface forms.
    has_one_stream: bool  # No other's forms are shown.
    by_block: bool
    only_changes: bool
    sites: Collection[Site]  # The rules to keep to; with none, all.


class DerivationTable:
    """The rows and columns for some texts, each with the histories of its variants."""

    def __init__(
        self, subject: Subject, choices: Choices, words: Sequence[tuple[str, list[History]]]
    ) -> None:
        self.subject, self.choices = subject, choices
        self.stages = _merged(history.stages for _, histories in words for history in histories)
        self.columns = [column for text, histories in words for column in self._columns(text, histories)]
        self.rows = list(self._rows())

    # Columns

    def _columns(self, text: str, histories: list[History]) -> list[Column]:
        """A variant gets no column if it would look just like an earlier one."""
        columns: list[Column] = []
        for history in histories:
            underlying = history.underlying.get(self.subject.module.primary, text)
            surface = None if history.surface is None else history.surface[self.choices.result]
            cells = self._cells(history)
            if not any((each.cells, each.surface) == (cells, surface) for each in columns):
                columns.append(Column(text, len(columns) + 1, underlying, cells, surface, history))
        return columns

    def _cells(self, history: History) -> dict[Row, Cell]:
        """Each row of a group of steps that cannot be told apart gets the form that follows the group."""
        positions = _positions(history.stages, self.stages)
        assert positions is not None
        steps = [step for step in history.steps if self._counts(step)]
        cells = {}
        for group in _groups(steps, [(positions[step.stage], self._turn_of(step)) for step in steps]):
            before, after = group[0].before, group[-1].after
            members = {Row(positions[step.stage], self._rule_of(step)): step for step in group}
            for row, step in members.items():
                streams = self._streams_shown(step)
                changed = [stream for stream in streams if before[stream] != after[stream]]
                if not changed and step.stream in streams and (len(members) > 1 or self._fills(step)):
                    changed = [step.stream]  # It has made a letter silent, or another has changed it back.
                if changed:
                    cells[row] = Cell(after[changed[0]], changed[0], is_joint=len(members) > 1)
        return cells

    def _streams_shown(self, step: Step) -> list[int]:
        """Those whose form a step's cell may have, in the order in which they are preferred."""
        if self.choices.has_one_stream:
            return [self.choices.result]
        own = [step.stream] if step.site.kind == "rule" else []
        return [self.choices.result, self.subject.module.primary, *own]

    def _fills(self, step: Step) -> bool:
        scan = self.subject.catalogue.code.body_at(step.site.start).scan
        return scan is not None and scan.operand("stream") != step.stream

    def _counts(self, step: Step) -> bool:
        """Whether it may have changed a form. What a rule does to a tier can show only after its scan."""
        if any(step.before[stream] != step.after[stream] for stream in self._streams_shown(step)):
            return True
        is_elsewhere = step.stream not in (self.choices.result, self.subject.module.primary)
        return step.site.kind == "rule" and (is_elsewhere or self._fills(step))

    def _rule_of(self, step: Step) -> Site | None:
        return step.site if step.site.kind == "rule" and not self.choices.by_block else None

    def _turn_of(self, step: Step) -> int:
        """A number that is the same for the rules of one scan, and greater for those of a later one."""
        if self._rule_of(step) is None:
            return 0
        body = self.subject.catalogue.code.body_at(step.site.start)
        return bisect_left(body.offsets_of([op.SCAN]), step.site.head.offset)

    # Rows

    def _rows(self) -> Iterator[Row]:
        """Those that change some word, and the other rules of each block that is worth showing whole."""
        changing = {row for column in self.columns for row in column.cells}
        busy = {row.position for row in changing}
        seen: set[Stage] = set()
        for position, stage in enumerate(self.stages):
            if (position not in busy and stage in seen) or (stage.is_division and self.choices.by_block):
                continue
            seen.add(stage)
            shows_all = self._shows_idle_rules(stage)
            if shows_all or position in busy:
                rules = list(stage.body.sites()) if stage.is_block and not self.choices.by_block else [None]
                rows = (Row(position, rule) for rule in rules)
                yield from (row for row in rows if (shows_all or row in changing) and self._is_chosen(row))

    def _shows_idle_rules(self, stage: Stage) -> bool:
        """The library's blocks have hundreds, so those are shown only if they are asked for."""
        if self.choices.only_changes or not stage.is_block:
            return False
        source = self.subject.module.sources[stage.body.line_at(stage.body.start).source]
        return bool(self.choices.sites) or not source.path.startswith(LIBRARY_PREFIX)

    def _is_chosen(self, row: Row) -> bool:
        """A whole block or dictionary is chosen with any of its parts."""
        chosen, stage, site = self.choices.sites, self.stages[row.position], self.site(row)
        if not chosen:
            return True
        if site:
            return site in chosen
        return any(stage.body.start <= each.start < stage.body.end for each in chosen)

    def site(self, row: Row) -> Site | None:
        """The rule or statement that a row stands for. A whole block or dictionary has none."""
        return row.rule or self.stages[row.position].statement

    def block(self, row: Row) -> str:
        """The name of the block, dictionary or procedure that a row belongs to."""
        return self.stages[row.position].body.title

    def name(self, row: Row) -> str:
        """A rule's label, or else its text, or else its place if the source has changed or gone."""
        site, body, catalogue = self.site(row), self.stages[row.position].body, self.subject.catalogue
        if site is None or self.choices.by_block:
            return body.title
        labels = (label for label, offset in body.procedure.labels.items() if offset == site.head.offset)
        return next(labels, catalogue.text(site).removesuffix(";").rstrip() or catalogue.place(site))


def _positions(stages: Sequence[Stage], among: Sequence[Stage]) -> list[int] | None:
    """Where some stages first come, in their own order, in a longer list. None if they do not."""
    positions = [-1]
    try:
        for stage in stages:
            positions.append(among.index(stage, positions[-1] + 1))
    except ValueError:
        return None
    return positions[1:]


def _merged(lists: Iterable[list[Stage]]) -> list[Stage]:
    """A short list that holds each of these in its own order. Words may go different ways in `main`."""
    merged: list[Stage] = []
    for stages in lists:
        if _positions(stages, merged) is None:
            edits = SequenceMatcher(None, merged, stages, autojunk=False).get_opcodes()
            for kind, _, end, first, last in reversed(edits):
                if kind != "equal":
                    merged[end:end] = stages[first:last]
    return merged


def _groups(steps: list[Step], turns: list[tuple[int, int]]) -> Iterator[list[Step]]:
    """Cut some steps wherever all before the cut have earlier turns in the table than all after it."""
    latest_so_far = list(accumulate(turns, max))
    earliest_to_come = list(accumulate(reversed(turns), min))[::-1]
    start = 0
    for end in range(1, len(steps) + 1):
        if end == len(steps) or latest_so_far[end - 1] < earliest_to_come[end]:
            yield steps[start:end]
            start = end
