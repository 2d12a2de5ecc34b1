"""Why a rule did not apply: it is tried at each place that its block passes, and the trial is undone."""

import re
from collections.abc import Callable
from typing import NamedTuple

import attrs

from debugger.lab.analysis.derivation import RANGE_CHANGES, TOKEN_CHANGES, step_once
from debugger.lab.analysis.program_under_study import Subject
from debugger.lab.analysis.rule_index import SOURCE_PIECE, Site
from vm.base.errors import Fault
from vm.base.memory_layout import EMPTY, GAP, LEFTWARD, PAUSE_BEFORE, PAUSE_ON_FAILURE, RIGHTWARD
from vm.bytecode import opcodes as op
from vm.bytecode.module import MATCHED, TEST, Line

CONTEXT_TOKENS = 12
_TAKES = {op.NEXT, op.NEXT_IS, op.NEXT_HAS, op.NEXT_IN, op.NEXT_GAP}
_LOOKS = _TAKES | {op.AT, op.AT_EITHER, op.AT_STREAM, op.ENTER}
_CONDITIONS = {op.IF_TRUE, op.UNLESS_TRUE, op.IF_EQUAL, op.UNLESS_EQUAL, op.UNLESS_LESS, op.UNLESS_AT_MOST}
_CONDITIONS |= {op.UNLESS_SAME, op.UNLESS_PRECEDES}
_WORD = re.compile(r"~?(?:'(?:[^'\\]|\\.)+'|\"(?:[^\"\\]|\\.)*\"|[!_\\/^$@]*[\w-]+|\S)")
# Where SCAN keeps its operands.
SCAN_PLACE, SCAN_STREAM, SCAN_DIRECTION, SCAN_MISS, SCAN_DONE = 1, 4, 5, 7, 8


@attrs.define
class Attempt:
    where: str = ""  # The tokens around the place, with the focus in brackets.
    reason: str | None = None  # None if the rule matched.
    item: tuple[Line, int] | None = None  # Where in the source it failed, and over how many characters.
    has_tokens: bool = False  # Its focus took some; one that only inserts has a focus everywhere.
    progress: int = 0  # The furthest address reached.
    has_focus: bool = False
    winner: Site | None = None  # The rule that applied here, or that had filled the place.
    is_inside: bool = False  # The place is inside the winner's focus, so the scan never stopped at it.
    is_undone: bool = False


class _Look(NamedTuple):
    """What the last item saw."""

    found: str
    direction: int


class Prober:
    def __init__(self, subject: Subject, site: Site) -> None:
        self.subject, self.catalogue, self.site = subject, subject.catalogue, site
        self.machine = subject.watched(None)
        self.attempts: list[Attempt] = []
        self.rows = self.catalogue.rows(site)
        self.opcodes = {address: each.opcode for address, each in self.catalogue.instructions(site)}
        self._handlers: dict[int, Callable[[int], object]] = {}
        self._pending: Attempt | None = None
        self._scan = 0
        tests = [row.offset for row in self.rows if row.kind == TEST]
        self.entry = site.start if site.kind == "rule" else tests[0] if tests else 0
        ends = [row.offset for row in self.rows if row.kind == MATCHED]
        self.goal = min([*ends, *self._addresses(op.OFFER)], default=0)
        if site.kind == "rule":
            self._watch_block()
        elif self.entry:
            self._handlers[self.entry] = self._at_test

    def _addresses(self, *opcodes: int) -> list[int]:
        return [address for address, opcode in self.opcodes.items() if opcode in opcodes]

    def _watch_block(self) -> None:
        machine, (start, procedure) = self.machine, self.catalogue.locator.body_at(self.site.start)
        body = range(start, start + len(procedure.code))
        scans = [at for at in machine.addresses_of({op.SCAN}) if at in body]
        # A scan's instructions come before its rules, and all of them share one end.
        done = machine.word(max(at for at in scans if at < self.site.start) + SCAN_DONE)
        own = [at for at in scans if machine.word(at + SCAN_DONE) == done]
        own = [at for at in own if machine.word(machine.word(at + SCAN_MISS)) == op.MISS]
        self._own_scans = own[:1] if self._addresses(op.ROOM) else own
        self._handlers |= dict.fromkeys(scans, self._at_scan)
        self._handlers |= {at: self._at_change for at in machine.addresses_of(TOKEN_CHANGES) if at in body}

    def run(self, text: str) -> list[Attempt]:
        """The attempts up to the end, or to a run-time error, which the derivation reports."""
        machine = self.machine
        for address in self._handlers:
            machine.set_watch(address, PAUSE_BEFORE)
        if self.entry:
            machine.set_watch(self.entry, PAUSE_ON_FAILURE | PAUSE_BEFORE * (self.entry in self._handlers))
        try:
            machine.start(text)
            while not machine.resume():
                machine.take_failed_test()
                if handler := self._handlers.get(machine.current_address()):
                    handler(machine.current_address())
        except Fault:
            pass
        return self.attempts

    def _note(self, attempt: Attempt) -> Attempt:
        self.attempts.append(attempt)
        self.machine.undo_with(lambda: setattr(attempt, "is_undone", True))
        return attempt

    def _at_test(self, address: int) -> None:
        self._note(self._try(None))

    def _at_scan(self, address: int) -> None:
        self._pending = None
        if address in self._own_scans:
            self._scan = address
            step_once(self.machine)
            if self.machine.current_address() != self.machine.word(address + SCAN_DONE):
                self._pending = self._note(self._try(self.machine.match_position()[0]))

    def _at_change(self, address: int) -> None:
        machine, winner, attempt = self.machine, self.catalogue.at(address), self._pending
        self._pending = None
        if attempt is None:
            return
        if machine.word(address) not in RANGE_CHANGES:
            if self._addresses(op.ROOM):
                attempt.winner = attempt.winner or winner
            else:
                self.attempts.remove(attempt)  # The scan comes back to this place after an insertion.
            return
        attempt.winner = attempt.winner or (winner if attempt.reason is None else None)
        first, second = (machine.pointer(machine.word(address + at)) for at in (2, 3))
        rows = machine.stretches_over(machine.word(self._scan + SCAN_STREAM), first, second, 0)
        is_rightward = machine.word(self._scan + SCAN_DIRECTION) == RIGHTWARD
        tokens = [row for row in rows if row[2] != EMPTY]
        for mark in [row[0] for row in tokens[1:]] if is_rightward else [row[1] for row in tokens[:-1]]:
            inside = self._note(self._try(mark))
            if inside.reason is None:
                inside.winner, inside.is_inside = winner, True

    def _try(self, place: int | None) -> Attempt:
        machine, attempt = self.machine, Attempt()
        snapshot = machine.snapshot()
        if place is not None:
            machine.set_slot(machine.calls()[-1][1] + machine.word(self._scan + SCAN_PLACE), place)
            machine.jump(self.entry, place, machine.word(self._scan + SCAN_STREAM))
            attempt.where = self._around(machine.word(self._scan + SCAN_STREAM), place, place)
        try:
            self._follow(attempt, place)
        except Fault as fault:
            attempt.reason = f"trying it is an error: {fault}"
        machine.restore(snapshot, True)
        return attempt

    def _follow(self, attempt: Attempt, place: int | None) -> None:
        """Step through the test. The furthest instruction reached is the one that stopped it."""
        machine, depth = self.machine, self.machine.depth()
        look, callee = _Look("", RIGHTWARD), ""
        while True:
            address = machine.current_address()
            if machine.depth() == depth and self.entry <= address <= self.goal:
                if address == self.goal:
                    attempt.reason = attempt.item = attempt.winner = None
                    return
                opcode, (mark, stream) = self.opcodes[address], machine.match_position()
                if opcode in _LOOKS:
                    look = self._look(address, opcode)
                    attempt.where = attempt.where or self._around(stream, mark, mark)
                if address > attempt.progress:
                    attempt.progress, attempt.winner = address, None
                    callee = self._callee(address, opcode) or (callee if opcode == op.UNLESS_TRUE else "")
                    self._explain(attempt, opcode, look, callee)
                    if opcode in (op.FOCUS, op.ROOM) and place is not None:
                        self._at_focus(attempt, place, mark if opcode == op.FOCUS else place)
            ended = step_once(machine)
            if ended or (machine.take_failed_test() == self.entry and machine.depth() == depth):
                return

    def _callee(self, address: int, opcode: int) -> str:
        if opcode == op.CALL:
            return self.subject.module.procedures[self.machine.word(address + 1)].name
        return "find" if opcode == op.FIND else ""

    def _look(self, address: int, opcode: int) -> _Look:
        machine = self.machine
        direction = machine.word(address + op.TABLE[opcode].offset_of("direction"))
        mark, stream = machine.match_position()
        while rows := [r for r in machine.stretches_over(stream, mark, mark, 1) if r[direction] == mark]:
            if rows[0][2] != EMPTY:
                name = machine.name_of(rows[0][2])
                return _Look(
                    "a GAP" if rows[0][2] == GAP else "a space" if name == " " else f"`{name}`", direction
                )
            mark = rows[0][1 - direction]
        return _Look(f"the {'end' if direction == RIGHTWARD else 'start'} of the utterance", direction)

    def _at_focus(self, attempt: Attempt, place: int, end: int) -> None:
        machine, address = self.machine, attempt.progress
        stream, target = machine.word(address + 4), machine.word(address + 5)
        first, second = sorted((place, end), key=machine.rank)
        attempt.where, attempt.has_focus = self._around(stream, first, second), True
        attempt.has_tokens = first != second
        attempt.reason, attempt.item = "its focus is not inside the range that the block was given", None
        held = [row for row in machine.stretches_over(target, first, second, 0) if row[2] != GAP]
        if target != stream and held:
            attempt.reason = f"%{self.subject.streams[target].name} is already filled here"
            attempt.winner = self.catalogue.at(max(held, key=lambda row: row[2] != EMPTY)[3])

    def _explain(self, attempt: Attempt, opcode: int, look: _Look, callee: str) -> None:
        """Say what it would mean if the test got no further than this."""
        rows = [row for row in self.rows if self.entry <= row.offset <= attempt.progress]
        items = [self._item(row) for row in rows]
        condition = next((each for each in items[1:] if re.match(r"when\b", each[1])), None)
        line, text = condition or items[-1]
        attempt.item = (line, len(text)) if text else None
        item = f"`{text}`" if text else f"the item in column {line.column}"
        part = self._part(attempt, look)
        if condition:
            attempt.reason = f"the condition {item} is false"
        elif callee:
            attempt.reason, attempt.item = f"`{callee}` failed", None
        elif opcode in _CONDITIONS and not re.search("[<>=:]", text) or len(rows) == 1:
            attempt.reason, attempt.item = "a condition is false", None
        elif opcode == op.REFUTE:
            attempt.reason = f"{part} is blocked, since what {item} forbids is there"
        elif opcode == op.WITHIN:
            attempt.reason = f"{part} needs {item}, but {look.found} is beyond the fence"
        elif opcode == op.ANCHOR:
            stream = self.subject.streams[self.machine.word(attempt.progress + 2)].name
            attempt.reason = f"its anchor is no mark of %{stream}"
        elif opcode in (op.ENTER, op.AT_STREAM):
            stream = self.subject.streams[self.machine.word(attempt.progress + 1)].name
            attempt.reason = f"{part} needs {item}, but %{stream} has no mark here"
        else:
            attempt.reason = f"{part} needs {item}, but finds {look.found}"

    def _part(self, attempt: Attempt, look: _Look) -> str:
        if self.site.kind != "rule":
            return "the pattern"
        if not attempt.has_focus and look.direction == self.machine.word(self._scan + SCAN_DIRECTION):
            return "the focus"
        return f"the {'left' if look.direction == LEFTWARD else 'right'} context"

    def _item(self, row: Line) -> tuple[Line, str]:
        line = self.catalogue.locator.source_line(row)
        start, end = item_extent(line, row.column - 1)
        return row._replace(column=start + 1), line[start:end]

    def _around(self, stream: int, first: int, second: int) -> str:
        """The word that holds a range, or the tokens nearest to it, with the range in brackets."""
        machine = self.machine
        parts: tuple[list[str], list[str], list[str]] = ([], [], [])
        for left, right, token, _ in machine.stretches_over(stream, first, second, CONTEXT_TOKENS):
            if token > GAP:
                is_before, is_after = (
                    machine.rank(right) <= machine.rank(first),
                    machine.rank(left) >= machine.rank(second),
                )
                parts[0 if is_before else 2 if is_after else 1].append(machine.name_of(token))
        before, focus, after = (self.subject.joined(stream, names) for names in parts)
        if self.subject.streams[stream].is_characters:
            return f"{before.rpartition(' ')[2]}[{focus}]{after.partition(' ')[0]}"
        return " ".join([*parts[0][-4:], f"[{focus}]", *parts[2][:4]])


def item_extent(line: str, column: int) -> tuple[int, int]:
    """Where the item at a column starts and ends. One of several alternatives stands for them all."""
    opened: list[list[int]] = []  # Where each open bracket is, and whether it holds a `|`.
    own = None
    for piece in SOURCE_PIECE.finditer(line):
        if piece[0] in ("(", "[", "{", "['"):
            opened.append([piece.start(), False])
        elif piece[0] == "|" and opened:
            opened[-1][1] = True
        elif piece[0] in (")", "]", "}", "']") and opened:
            start, has_choice = opened.pop()
            if start == column or (start > column and re.fullmatch(r"~|when\s*", line[column:start])):
                own = column, piece.end()
            elif start < column < piece.end():
                if has_choice:
                    return start, piece.end()
                break
    word = re.compile("<[^>]*>").match(line, column) or _WORD.match(line, column)
    return own or (column, word.end() if word else column)
