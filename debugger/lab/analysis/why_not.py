"""Why a rule did not apply: it is tried at each place that its block passes, and the trial is undone."""

import contextlib
from collections.abc import Callable

import attrs

from debugger.lab.analysis.program_under_study import Subject
from debugger.lab.analysis.watching import step_once
from delta.observe.changes import RANGE_CHANGES, TOKEN_CHANGES, ends_of
from delta.observe.code_map import Site
from delta.observe.describe import Row, in_brackets, rows_over, running_form
from delta.observe.failures import LOOKS, Attempt
from delta.observe.quoting import Item
from vm.base.errors import Fault
from vm.base.memory_layout import EMPTY, PAUSE_BEFORE, PAUSE_ON_FAILURE, RIGHTWARD
from vm.bytecode import opcodes as op
from vm.bytecode.lookup_tables import TABLE_INSERTS
from vm.bytecode.module import Instruction

CHARACTERS_AROUND, NAMES_AROUND = 12, 4  # The most that are shown on each side of a place.


@attrs.define
class Trial:
    """What became of a rule, or of a statement's test, at one place."""

    where: str = ""  # The tokens around the place, with the focus in brackets.
    reason: str | None = None  # Why it failed, or None if it matched.
    item: Item | None = None  # The part of the source that failed.
    progress: int = 0  # The furthest address reached.
    has_focus: bool = False
    has_tokens: bool = False  # Its focus took some; one that only inserts has a focus everywhere.
    winner: Site | None = None  # The rule that applied here, or that had filled the place.
    is_inside: bool = False  # The place is inside the winner's focus, so the scan never stopped at it.
    is_undone: bool = False


class Prober:
    """Runs a text on a machine of its own, and tries one site's test wherever it might have been tried.

    A block passes over most of its rules at most places, so it is not enough to watch the real tries.
    """

    def __init__(self, subject: Subject, site: Site) -> None:
        self.subject, self.catalogue, self.site = subject, subject.catalogue, site
        self.machine = subject.watched(None)
        self.trials: list[Trial] = []
        self._body = self.catalogue.code.body_at(site.start)
        self._test = self._body.first_test(site)
        self._only_inserts = any(each.opcode == op.ROOM for each in self.catalogue.instructions(site))
        self._handlers: dict[int, Callable[[int], None]] = {}  # What to do at each watched address.
        self._own_scans: list[int] = []  # Those at which the rule has its turn.
        self._pending: Trial | None = None  # At the place where the scan stands, if no rule has applied yet.
        if site.kind == "rule":
            self._watch_block()
        elif self._test:
            self._handlers[self._test.start] = self._at_test

    @property
    def _scan(self) -> Instruction:
        assert self._body.scan is not None
        return self._body.scan

    def _addresses(self, *opcodes: int) -> list[int]:
        return sorted(self._body.start + offset for offset in self._body.offsets_of(opcodes))

    def _target(self, scan: int, name: str) -> int:
        """The address that a label of a SCAN leads to."""
        return self._body.start + self._body.instruction_at(scan).operand(name)

    def _may_insert(self, scan: int) -> bool:
        table = self._body.instruction_at(scan).operand("table")
        return bool(self._body.procedure.data[table + TABLE_INSERTS])

    def _is_last_try(self, scan: int) -> bool:
        """Whether the place moves on if no rule applies at a SCAN."""
        return self._body.instruction_at(self._target(scan, "miss")).opcode == op.MISS

    def _watch_block(self) -> None:
        """Watch the block's scans and changes, and find the scans at which this rule could apply."""
        scans = self._addresses(op.SCAN)
        # A pass has its SCANs before its rules, and they all share one end.
        done = self._target(max(scan for scan in scans if scan < self.site.start), "done")
        in_pass = [scan for scan in scans if self._target(scan, "done") == done]
        if self._only_inserts:  # Under `longest`, an earlier one only measures.
            self._own_scans = [max(filter(self._may_insert, in_pass))]
        else:
            self._own_scans = list(filter(self._is_last_try, in_pass))
        self._handlers |= dict.fromkeys(scans, self._at_scan)
        # A simultaneous rule takes its place when it puts its change off.
        changes = self._addresses(op.DEFER) or self._addresses(*TOKEN_CHANGES)
        self._handlers |= dict.fromkeys(changes, self._at_change)

    def run(self, text: str) -> list[Trial]:
        """The trials up to the end, or to a run-time error, which the derivation reports."""
        machine, body = self.machine, self._body
        machine.add_watches(body.start, [address - body.start for address in self._handlers], PAUSE_BEFORE)
        if self._test:
            machine.add_watches(body.start, [self._test.start - body.start], PAUSE_ON_FAILURE)
        with contextlib.suppress(Fault):
            machine.start(text)
            while not machine.resume():
                machine.take_failed_test()
                if handler := self._handlers.get(machine.current_address()):
                    handler(machine.current_address())
        return self.trials

    def _undoable_trial(self) -> Trial:
        """A new one, which is marked if what is now in progress is undone."""
        trial = Trial()
        self.machine.undo_with(lambda: setattr(trial, "is_undone", True))
        return trial

    def _at_test(self, address: int) -> None:
        self._try(None, self._undoable_trial())

    def _at_scan(self, address: int) -> None:
        """Let the scan find its next place, and try the rule there.

        The trial is made before the scan's own choice, so that the real rules' failing does not undo it.
        """
        self._pending = None
        if address in self._own_scans:
            trial = self._undoable_trial()
            step_once(self.machine)
            if self.machine.current_address() != self._target(address, "done"):
                place, _ = self.machine.match_position()
                self._pending = self._try(place, trial)

    def _at_change(self, address: int) -> None:
        """Some rule of the block is about to apply at the place of the pending trial."""
        trial, self._pending = self._pending, None
        if trial is None:
            return
        onward, winner = self._body.instructions_between(address, self._body.end), self.catalogue.at(address)
        change = next(each for each in onward if each.opcode in TOKEN_CHANGES)
        if change.opcode in RANGE_CHANGES:
            if trial.reason is None:
                trial.winner = winner
            self._try_inside(change, winner)
        elif self._only_inserts:
            trial.winner = trial.winner or winner
        else:
            self.trials.remove(trial)  # The scan comes back to this place after an insertion.

    def _try_inside(self, change: Instruction, winner: Site | None) -> None:
        """Try the rule at the places inside another's focus, which the scan will pass over."""
        left, right = ends_of(self.machine, change)
        if left is None or right is None:
            return
        rows = rows_over(self.machine, self._scan.operand("stream"), left, right)
        taken = [row for row in rows if row.token != EMPTY]
        if self._scan.operand("direction") == RIGHTWARD:
            places = [row.left for row in taken[1:]]
        else:
            places = [row.right for row in taken[:-1]]
        for place in places:
            trial = self._try(place, self._undoable_trial())
            if trial.reason is None:
                trial.winner, trial.is_inside = winner, True

    def _try(self, place: int | None, trial: Trial) -> Trial:
        """Try the rule at a place or, with None, the test that is about to run. Then put everything back."""
        assert self._test is not None
        machine = self.machine
        self.trials.append(trial)
        snapshot = machine.snapshot()
        if place is not None:
            stream = self._scan.operand("stream")
            machine.set_slot(machine.first_slot() + self._scan.operand("place"), place)
            machine.jump(self._test.start, place, stream)
            trial.where = self._around(stream, place, place)
        attempt = Attempt(machine, self._body, self._test)
        try:
            if not self._matches(attempt, trial):
                trial.reason, trial.item = attempt.failure(self.catalogue.quoter)
                trial.winner = self.catalogue.at(attempt.filled_by) if attempt.filled_by else None
        except Fault as fault:
            trial.reason = f"trying it is an error: {fault}"
        machine.restore(snapshot, True)
        trial.progress = attempt.progress
        if focus := attempt.focus:
            trial.where = self._around(focus.stream, focus.left, focus.right)
            trial.has_focus, trial.has_tokens = True, focus.left != focus.right
        return trial

    def _matches(self, attempt: Attempt, trial: Trial) -> bool:
        """Step through a test, and tell whether it succeeds. A statement's trial is where it first looks."""
        machine, test = self.machine, attempt.test
        while True:
            address = machine.current_address()
            if machine.depth() == attempt.depth and test.start <= address <= test.end:
                opcode = self._body.instruction_at(address).opcode
                if address == test.end or opcode == op.OFFER:  # Which focus is longest shows in the winner.
                    return True
                if opcode in LOOKS and not trial.where:
                    mark, stream = machine.match_position()
                    trial.where = self._around(stream, mark, mark)
                attempt.follow()
            has_ended = step_once(machine)
            if has_ended or (machine.take_failed_test() == test.start and machine.depth() == attempt.depth):
                return False

    def _around(self, stream: int, left: int, right: int) -> str:
        """The word that holds a range, or the tokens nearest to it, with the range in brackets."""
        machine = self.machine
        before, inside, after = list[str](), list[Row](), list[str]()
        for row in rows_over(machine, stream, left, right, CHARACTERS_AROUND):
            if not row.is_token:
                continue
            if machine.rank(row.right) <= machine.rank(left):
                before.append(running_form(machine, row.token))
            elif machine.rank(row.left) >= machine.rank(right):
                after.append(running_form(machine, row.token))
            else:
                inside.append(row)
        text = self.subject.joined(stream, [running_form(machine, row.token) for row in inside])
        focus = in_brackets(machine, inside, text)
        if self.subject.streams[stream].is_run_together:
            return "".join(before).split(" ")[-1] + focus + "".join(after).split(" ")[0]
        return " ".join([*before[-NAMES_AROUND:], focus, *after[:NAMES_AROUND]])
