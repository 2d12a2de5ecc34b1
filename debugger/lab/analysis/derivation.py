"""Records the changes that a run makes. Those that a failed test undoes are forgotten with it."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from debugger.lab.analysis.program_under_study import Row, Subject, final_rank, shortened
from debugger.lab.analysis.rule_index import Site
from vm.base.errors import Fault
from vm.base.memory_layout import EMPTY, GAP, PAUSE_BEFORE
from vm.base.strings import show
from vm.bytecode import opcodes as op
from vm.bytecode.module import Stream
from vm.core import WatchedMachine

# Each has its stream and a mark as its first operands. The first kind has a second mark next.
RANGE_CHANGES = frozenset({op.INSERT, op.PUT, op.UNFILL, op.REWRITE, op.MARK, op.SCALE})
TOKEN_CHANGES = RANGE_CHANGES | {op.BESIDE, op.INTRUDE}
NOTHING_SHOWN = "∅"
MOST_FIELDS_SHOWN = 4


class Step(NamedTuple):
    """One change to a stream, or the finding of an entry that makes none."""

    site: Site
    stream: int
    before: list[Row]
    after: list[Row]
    keeps_marks: bool  # Then `before` and `after` pair off.
    source: int  # The stream that the rule or entry read,
    over: list[Row]  # and what it held there.


class Event(NamedTuple):
    """A step, as it touched one stretch."""

    number: int  # The step's index.
    old: int | None  # The token that it replaced, if it replaced just one.
    new: int


def run_to_pause(machine: WatchedMachine, text: str) -> bool:
    machine.lay_out(text)
    machine.enter_main()
    return bool(machine.resume())


def step_once(machine: WatchedMachine) -> bool:
    machine.set_stepping(True)
    try:
        return bool(machine.resume())
    finally:
        machine.set_stepping(False)


def change_addresses(machine: WatchedMachine, streams: Iterable[int] | None) -> list[int]:
    addresses: list[int] = machine.addresses_of(TOKEN_CHANGES)
    wanted = None if streams is None else set(streams)
    return addresses if wanted is None else [at for at in addresses if machine.word(at + 1) in wanted]


def entry_ends(subject: Subject, machine: WatchedMachine) -> list[int]:
    """The addresses at which dictionary entries succeed."""
    returns, found = machine.addresses_of({op.RETURN}), []
    for start, procedure in subject.catalogue.bodies:
        if procedure.kind == "dictionary":
            found += returns[bisect_left(returns, start) : bisect_left(returns, start + len(procedure.code))]
    return found


def kept_addresses(machine: WatchedMachine, text: str) -> list[int]:
    """Run a text, and list the watched instructions that ran and were not undone."""
    kept: list[int] = []
    forget, ended = kept.pop, run_to_pause(machine, text)
    while not ended:
        kept.append(machine.current_address())
        machine.undo_with(forget)
        ended = machine.resume()
    return kept


class Recorder:
    """Steps can be described until the next run, as the machine keeps every token until then."""

    def __init__(
        self, subject: Subject, machine: WatchedMachine, streams: Iterable[int] | None = None
    ) -> None:
        self.subject, self.machine = subject, machine
        self.steps: list[Step] = []
        self._watched = {*change_addresses(machine, streams), *entry_ends(subject, machine)}
        for address in self._watched:
            machine.set_watch(address, PAUSE_BEFORE)
        scans = machine.addresses_of({op.SCAN})
        self._scanned = {subject.runner.locator.body_at(at)[0]: machine.word(at + 4) for at in scans}

    def run(self, text: str) -> None:
        """After a RunError, the steps up to it remain."""
        machine, self.steps = self.machine, []
        try:
            ended = run_to_pause(machine, text)
            while not ended:
                address = machine.current_address()
                ended = self._record(address) if address in self._watched else machine.resume()
        except Fault as fault:
            raise self.subject.failure(machine, fault) from None

    def _rows(self, stream: int, first: int, second: int, margin: int = 0) -> list[Row]:
        return list(map(Row._make, self.machine.stretches_over(stream, first, second, margin)))

    def _source_of(self, site: Site) -> int:
        if site.kind == "rule":
            return self._scanned[self.subject.runner.locator.body_at(site.start)[0]]
        is_entry = site.kind == "entry"
        return self.machine.word(self.machine.calls()[-1][2] + 2) if is_entry else self.subject.module.primary

    def _keep(self, step: Step) -> None:
        self.steps.append(step)
        self.machine.undo_with(self.steps.pop)

    def _record(self, address: int) -> bool:
        machine, site = self.machine, self.subject.catalogue.at(address)
        opcode = machine.word(address)
        if site is None:
            return bool(machine.resume())
        source = self._source_of(site)
        if opcode == op.RETURN:
            if not self.steps or self.steps[-1].site != site:
                key = self._rows(source, machine.pointer(0), machine.pointer(1))
                self._keep(Step(site, source, [], [], False, source, key))
            return bool(machine.resume())
        stream, first = machine.word(address + 1), machine.pointer(machine.word(address + 2))
        second = machine.pointer(machine.word(address + 3)) if opcode in RANGE_CHANGES else first
        if first is None or second is None:
            return bool(machine.resume())  # It will report the pointer that is not set.
        over = self._rows(source, first, second) if first != second else []
        before = self._rows(stream, first, second, first == second)
        ended = step_once(machine)
        after = self._rows(stream, before[0].left, before[-1].right) if before else []
        if first == second:
            old = {(mark, row.token) for row in before for mark in (row.left, -row.right)}
            made = (row for row in after if row.origin == address)
            before, after = [], [r for r in made if not {(r.left, r.token), (-r.right, r.token)} & old]
        elif opcode not in (op.MARK, op.SCALE):
            after = self._rows(stream, first, second)
        keeps_marks = [row[:2] for row in before] == [row[:2] for row in after]
        if opcode in (op.MARK, op.SCALE) and keeps_marks:
            pairs = [pair for pair in zip(before, after, strict=True) if pair[0].token != pair[1].token]
            before, after = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        if after:
            self._keep(Step(site, stream, before, after, keeps_marks, source, over))
        return ended

    def histories(self, stream: int) -> list[tuple[Row, list[Event]]]:
        """Each stretch of a stream, with the steps that made it and its forerunners and changed them."""
        machine = self.machine
        rows = list(map(Row._make, machine.stretches(stream)))
        ranks = [*(machine.rank(row.left) for row in rows), machine.rank(rows[-1].right)]
        near: list[list[tuple[int, int]]] = [[] for _ in rows]
        for number, step in enumerate(self.steps):
            for at, row in enumerate(step.after if step.stream == stream else ()):
                start, end = final_rank(machine, row.left), final_rank(machine, row.right)
                first = min(max(0, bisect_right(ranks, start) - 1), len(rows) - 1)
                for index in range(first, min(len(rows), max(first + 1, bisect_left(ranks, end)))):
                    near[index].append((number, at))
        return [(row, self._ancestry(row, pieces)) for row, pieces in zip(rows, near, strict=True)]

    def _ancestry(self, row: Row, pieces: list[tuple[int, int]]) -> list[Event]:
        """Of the pieces of steps that lay where a stretch now does, those that led to it."""
        sought = Counter([row[2:]])
        events: list[Event] = []
        for number, at in reversed(pieces):
            step = self.steps[number]
            if sought[step.after[at][2:]] > 0:
                sought[step.after[at][2:]] -= 1
                if not events or events[-1].number != number:
                    olds = [
                        r
                        for r in (step.before[at : at + 1] if step.keeps_marks else step.before)
                        if r.token > GAP
                    ]
                    sought.update(old[2:] for old in olds)
                    old = olds[0].token if olds and step.keeps_marks else None
                    events.append(Event(number, old, step.after[at].token))
        return events[::-1]

    def field_changes(self, stream: int, old: int | None, new: int) -> dict[str, tuple[Any, Any]]:
        """With no old token of the same name, the fields are compared with those declared for the name."""
        if new <= GAP:
            return {}
        machine, name = self.machine, self.machine.name_of(new)
        is_same = old is not None and old > GAP and machine.name_of(old) == name
        was = machine.fields_of(old or 0) if is_same else self.subject.streams[stream].tokens.get(name, {})
        now = machine.fields_of(new)
        return {
            field.name: (was.get(field.name), now.get(field.name))
            for field in self.subject.streams[stream].fields
            if field.kind != "link"
            and not _is_same_value(was.get(field.name), now.get(field.name), field.kind)
        }

    def is_idle(self, step: Step) -> bool:
        """Whether a statement set only what was there already. A rule that does so still takes its place."""
        return step.site.kind == "statement" and step.keeps_marks and self._only_fields(step) == []

    def _only_fields(self, step: Step) -> list[str] | None:
        """How a step changed fields, or None if it did more."""
        name_of, found = self.machine.name_of, []
        if not step.keeps_marks:
            return None
        for old, new in zip(step.before, step.after, strict=True):
            if name_of(old.token) != name_of(new.token):
                return None
            if changes := self.field_changes(step.stream, old.token, new.token):
                stream = self.subject.streams[step.stream]
                parts = [_change_text(stream, name, *values) for name, values in changes.items()]
                found.append(f"{_visible(name_of(new.token))}: {_some(parts)}")
        return found

    def _new_fields(self, step: Step, at: int) -> list[str]:
        """What a step set on a new token, apart from what its name gives and what the old one had."""
        if step.stream == self.subject.time_stream:
            return []
        old = step.before[at].token if step.keeps_marks else EMPTY
        kept = self.machine.fields_of(old) if old > GAP else {}
        changes = self.field_changes(step.stream, None, step.after[at].token)
        stream = self.subject.streams[step.stream]
        return [
            setting_text(stream, name, new) for name, (_, new) in changes.items() if kept.get(name) != new
        ]

    def _names(self, stream: int, rows: Sequence[Row], step: Step | None = None) -> str:
        names, is_plain = [], True
        for at, row in enumerate(rows):
            if row.token != EMPTY:
                name = self.machine.name_of(row.token)
                parts = self._new_fields(step, at) if step else []
                names.append(f"{name}({_some(parts)})" if parts else name)
                is_plain = is_plain and not parts and row.token != GAP
        return _visible(self.subject.joined(stream, names) if is_plain else " ".join(map(_visible, names)))

    def describe_event(self, event: Event) -> str:
        """What a step did to one token, if it treated each by itself."""
        step = self.steps[event.number]
        if event.old is not None:
            step = step._replace(before=[Row(0, 0, event.old, 0)], after=[Row(0, 0, event.new, 0)])
        return self.describe(step)

    def describe(self, step: Step) -> str:
        if not step.after:
            return f"{shortened(self._names(step.source, step.over))} is found"
        if changes := self._only_fields(step):
            return "; ".join(changes[:3]) + "; …" * (len(changes) > 3)
        is_fresh = all(row.token <= GAP for row in step.before) and step.source != step.stream
        old = self._names(step.source, step.over) if is_fresh else self._names(step.stream, step.before)
        return f"{shortened(old, 30)} → {shortened(self._names(step.stream, step.after, step))}"


def _is_same_value(old: Any, new: Any, kind: str) -> bool:
    return bool(old) == bool(new) if kind == "binary" else old == new


def _visible(text: str) -> str:
    return f"'{text}'" if text != text.strip() else text or NOTHING_SHOWN


def _some(parts: list[str]) -> str:
    return ", ".join(parts[:MOST_FIELDS_SHOWN]) + ", …" * (len(parts) > MOST_FIELDS_SHOWN)


def value_text(value: Any) -> str:
    return show(round(value, 2) if isinstance(value, float) else value)


def setting_text(stream: Stream, name: str, value: Any) -> str:
    """As a rule would write it: a binary field goes by its value, and a feature by its sign."""
    field = next(each for each in stream.fields if each.name == name)
    if field.kind == "binary":
        return "~" * (not value) + [*field.values, name][0]
    return (
        f"{value}{name}"
        if field.kind == "feature" and value in ("+", "-")
        else f"{name}: {value_text(value)}"
    )


def _change_text(stream: Stream, name: str, old: Any, new: Any) -> str:
    if isinstance(new, bool):
        return setting_text(stream, name, new)
    return f"{name} {'' if old is None else value_text(old) + ' '}→ {value_text(new)}"
