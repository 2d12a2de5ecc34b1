"""The debugger without input or output: it runs, stops, goes back, and evaluates what it is given."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from debugger.engine.breakpoints import Breakpoint
from debugger.engine.events import Event
from debugger.engine.history import History, Moment
from debugger.engine.source_versions import SourceBook
from debugger.engine.stops import Goal, Outcome, Pace, Reason, Stop
from debugger.engine.variables import Entered, Frame, Scopes
from delta.base.errors import DeltaError, Diagnostic, RunError
from delta.observe.code_map import CodeMap, Kind, Landmark, Spot
from delta.observe.describe import Attempt, Edit, living, raw_in
from delta.patching import prompt_code
from delta.running.runner import make_machine
from delta.running.settings import Settings
from delta.running.source_map import Locator
from vm.base.errors import Fault
from vm.base.memory_layout import PAUSE_BEFORE, PAUSE_ON_FAILURE
from vm.bytecode import opcodes as op
from vm.bytecode.module import RULE, Module
from vm.core import WatchedMachine

STEPS_AFTER_INTERRUPT = 10_000  # So that Ctrl-C lets a breakpoint's condition or command finish.


class Call(NamedTuple):
    """A `call` in progress, with the stop that it was made from."""

    entered: Entered
    stop: Stop
    events: list[Event]


class Standing(NamedTuple):
    calls: tuple[Call, ...]
    stop: Stop | None  # None before one of the program's own changes.
    events: list[Event]


class Engine:
    """What the program prints, and its warnings, go to the two functions given."""

    def __init__(
        self,
        module: Module,
        settings: Settings,
        utterances: Sequence[str],
        on_print: Callable[[str], None],
        on_warning: Callable[[Diagnostic], None],
        name: str = "the program",
    ) -> None:
        self.machine: WatchedMachine = make_machine(WatchedMachine, module, settings, name)
        self.settings, self.on_print, self.on_warning = settings, on_print, on_warning
        self.code, self.locator = CodeMap(self.machine), Locator(self.machine)
        self.book, self.scopes = SourceBook(self.locator), Scopes(self.machine, self.code)
        self.breakpoints: dict[int, Breakpoint] = {}
        self.is_interrupted = False
        self.stop = Stop(Reason.END)
        self._numbered = 0
        self._armed: object = None
        self._waiting: dict[Kind, list[Breakpoint]] = {}
        self._watched: set[int] = set()  # Addresses where there is more to do than record a change.
        self._unwatched: dict[int, Landmark | None] = {}
        self.load(utterances)

    @property
    def module(self) -> Module:
        return self.locator.module

    # Utterances

    def load(self, utterances: Sequence[str]) -> Stop:
        self.utterances = list(utterances) or [""]
        return self.start(0)

    def start(self, index: int, decisions: Sequence[bool] = ()) -> Stop:
        """Stand at the top of `main` with one of the utterances."""
        machine = self.machine
        self.index, self.history = index, History()
        self._decisions = list(decisions)
        self._stand(Standing((), Stop(Reason.END), []))
        self.scopes.forget_delta()
        machine.decide(self._decisions)
        try:
            machine.start(self.utterances[index])
        except Fault as fault:
            self.stop = Stop(Reason.ERROR, problem=Diagnostic("error", str(fault)))
            return self.stop
        machine.restore(machine.snapshot(), False)  # As if it had paused here.
        spot = self._spot()
        self._events = [self._entry(spot), *self._events_at(spot)]
        self.stop = Stop(Reason.START, machine.current_address())
        return self.stop

    def next_variant(self) -> Stop:
        """Start again, declining the last optional rule that applied."""
        decisions = list(self._decisions)
        while decisions and not decisions[-1]:
            decisions.pop()
        if not decisions:
            raise DeltaError("no optional rule has applied in this run, so there is no further variant")
        return self.start(self.index, [*decisions[:-1], False])

    def _stand(self, standing: Standing) -> None:
        self._calls, self._events = standing.calls, list(standing.events)
        self.stop = standing.stop or Stop(Reason.BACK)
        self.selected = 0  # Calls outward from the innermost.
        self._edits: list[Edit] = []
        self._attempts: list[Attempt] = []
        self._may_retry = False

    # Where the program is

    @property
    def is_running(self) -> bool:
        return self.machine.depth() > 0

    def frames(self) -> list[Frame]:
        """The calls in progress, outermost first."""
        calls = self.machine.calls()
        suspended = iter([call.stop.address for call in self._calls if call.stop.address])
        addresses = [made_at or next(suspended, 0) for _, _, made_at in calls[1:]] + [self.stop.address]
        bodies = self.code.bodies
        return [
            Frame(bodies[number], base, address)
            for (number, base, _), address in zip(calls, addresses, strict=False)
        ]

    def visible_frames(self) -> list[Frame]:
        """The selected call and its callers."""
        frames = self.frames()
        return frames[: len(frames) - self.selected]

    def edit(self) -> Edit | None:
        """The change that is about to be made or, at a stop after one, that one."""
        if self.stop.event and self.stop.event.edit:
            return self.stop.event.edit
        if not self.is_running:
            return None
        spot = self._spot()
        is_reported = self.stop.address == self.machine.current_address()
        return Edit(self.machine, spot.body, spot.before) if spot.before and is_reported else None

    def built_ins(self) -> dict[str, Any]:
        """The variables that describe the stop. Those with nothing to describe are None."""
        streams, edit, event = self.module.streams, self.edit(), self.stop.event
        position = event.attempt.position if event and event.attempt else self.machine.match_position()
        address = self.stop.address if self.is_running else 0
        return {
            "^^match": living(self.machine, position[0]) if position else None,
            "^^match-stream": streams[position[1]].name if position else None,
            "^^change-left": living(self.machine, edit.left) if edit else None,
            "^^change-right": living(self.machine, edit.right) if edit else None,
            "^^change-stream": streams[edit.stream].name if edit and edit.stream is not None else None,
            "^^line": self.book.position(self.code.body_at(address).unit_line(address))[1]
            if address
            else None,
            "^^address": address or None,
        }

    def _spot(self) -> Spot:
        return self.code.spot(self.machine.current_address())

    def _events_at(self, spot: Spot) -> list[Event]:
        address = self.machine.current_address()
        instruction = Landmark(Kind.INSTRUCTION, address, spot.line)
        return [Event(landmark.kind, landmark) for landmark in (*spot.landmarks, instruction)]

    def _entry(self, spot: Spot) -> Event:
        return Event(Kind.ENTRY, Landmark(Kind.ENTRY, self.machine.current_address(), spot.line))

    # Breakpoints

    def add(self, breakpoint: Breakpoint) -> Breakpoint:
        if breakpoint.condition:
            self.check_condition(breakpoint.condition)
        self._numbered = breakpoint.number = self._numbered + 1
        self.breakpoints[breakpoint.number] = breakpoint
        return breakpoint

    def check_condition(self, text: str) -> None:
        """Which calls will be in progress is not known yet, so any procedure's variables are allowed."""
        known = {
            name for body in self.code.bodies if body.title != prompt_code.NAME for name in body.registers
        }
        self.scopes.compiled(text, prompt_code.TEST, known | self.scopes.own.keys())

    def _arm(self, pace: Pace) -> None:
        """Have the machine pause wherever something may need attention."""
        enabled = [each for each in self.breakpoints.values() if each.is_enabled]
        own = {Pace.STEP: Kind.STATEMENT, Pace.NEXT: Kind.STATEMENT, Pace.FINISH: Kind.RETURN}.get(pace)
        if (own, enabled) == self._armed:
            return
        self._armed = (own, enabled)
        self._waiting, self._watched, self._unwatched = {}, set(), {}
        machine = self.machine
        machine.clear_watches()
        for each in enabled:
            self._waiting.setdefault(each.trigger.kind, []).append(each)
        machine.set_exhaustive(Kind.FAILURE in self._waiting)
        for body in self.code.bodies:
            prints = [body.instruction_at(body.start + offset) for offset in body.offsets_of([op.PRINT])]
            offsets = [each.offset + 1 + len(each.kinds) for each in prints]
            for each in enabled:
                bits = PAUSE_BEFORE | (PAUSE_ON_FAILURE if each.trigger.kind == Kind.FAILURE else 0)
                machine.add_watches(body.start, candidates := each.candidates(body), bits)
                offsets += candidates
            self._watched.update(body.start + offset for offset in offsets)
            offsets += body.candidates(Kind.BEFORE) + (body.candidates(own) if own else [])
            machine.add_watches(body.start, offsets, PAUSE_BEFORE)

    def _awaiting(self, kind: Kind, event: Event, spot: Spot) -> list[Breakpoint]:
        if spot.body.title == prompt_code.NAME:
            return []
        return [
            each
            for each in self._waiting.get(kind, ())
            if each.trigger.accepts(event, spot) and each.covers(event, spot.body, self.book)
        ]

    def _hits(self, event: Event, spot: Spot) -> tuple[list[Breakpoint], Diagnostic | None]:
        hits, problem = [], None
        for each in self._awaiting(event.kind, event, spot):
            if each.condition:
                self.stop = Stop(Reason.BREAKPOINT, event.landmark.address, event)
                try:
                    if not self.evaluate(each.condition, prompt_code.TEST).succeeded:
                        continue
                except DeltaError as error:
                    message = f"the condition of breakpoint {each.number} cannot be tested here"
                    problem = Diagnostic("error", f"{message}: {error.diagnostics[0].message}")
            each.hits += 1
            if each.ignored and not problem:
                each.ignored -= 1
                continue
            hits.append(each)
            if each.is_temporary:
                del self.breakpoints[each.number]
        return hits, problem

    # Running

    def interrupt(self) -> None:
        """Stop at the next instruction. A signal handler or another thread may call this."""
        self.is_interrupted = True
        self.machine.set_stepping(True)

    def goal(self, pace: Pace, count: int = 1) -> Goal:
        """An aim that starts from the selected call."""
        frames = self.visible_frames()
        if not frames:
            return Goal(pace, count, 0, None, 0)
        body, _, address = frames[-1]
        return Goal(pace, count, len(frames), body.unit_line(address), address)

    def run(self, goal: Goal) -> Stop:
        """Only `go` passes from one utterance to the next without stopping."""
        self._arm(goal.pace)
        self.selected = 0
        stop = None
        if self.stop.reason == Reason.ERROR and not self._may_retry:
            stop = self._give_up(goal)
        elif not self.is_running:
            stop = self._onward(goal)
        self._may_retry = False
        while stop is None:
            if self._events:
                stop = self._judge(self._events.pop(0), goal)
            elif self.is_interrupted:
                stop = Stop(Reason.INTERRUPT, self.machine.current_address())
            else:
                stop = self._advance(goal)
        self.stop = stop._replace(called=None)
        return stop

    def _give_up(self, goal: Goal) -> Stop | None:
        """Nothing has been done about an error, so leave the `call` or the utterance that met it."""
        if self._calls:
            self.machine.restore(self._calls[-1].entered.snapshot, True)
            self.history.drop_undone(self.machine.take_trail_low())
            return self._leave_call(Outcome(prompt_code.CALL, False))
        return self._onward(goal)

    def _leave_call(self, outcome: Outcome) -> Stop:
        call = self._calls[-1]
        self._stand(Standing(self._calls[:-1], call.stop, call.events))
        self._may_retry = outcome.succeeded
        return call.stop._replace(called=outcome)

    def _onward(self, goal: Goal) -> Stop | None:
        if self.index + 1 == len(self.utterances):
            what = "cannot go on" if self.stop.reason == Reason.ERROR else "has ended"
            raise DeltaError(f"the last utterance {what}; try `restart`, `back`, or `text` with new words")
        stop = self.start(self.index + 1)
        return None if goal.pace == Pace.GO and self.is_running else stop

    def _arrives(self, event: Event, goal: Goal) -> bool:
        landmark, depth = event.landmark, self.machine.depth()
        if event.kind != Kind.STATEMENT or goal.pace not in (Pace.STEP, Pace.NEXT):
            return False
        if depth > goal.depth and goal.pace == Pace.NEXT:
            return False
        is_same_line = goal.line is not None and landmark.line[1:3] == goal.line[1:3]
        is_new_turn = goal.has_moved and (landmark.address <= goal.address or landmark.line.kind == RULE)
        if depth == goal.depth and is_same_line and not is_new_turn:
            return False
        goal.remaining -= 1
        goal.depth, goal.line, goal.address, goal.has_moved = depth, landmark.line, landmark.address, False
        return goal.remaining <= 0

    def _judge(self, event: Event, goal: Goal) -> Stop | None:
        arrives = self._arrives(event, goal)
        if not arrives and event.kind not in self._waiting:
            return None
        hits, problem = self._hits(event, self.code.spot(event.landmark.address))
        if not (arrives or hits):
            return None
        reason = Reason.STEP if arrives else Reason.BREAKPOINT
        return Stop(reason, event.landmark.address, event, tuple(hits), problem, None, goal)

    def _prepare(self, spot: Spot, goal: Goal) -> bool:
        """Take note of what the next instruction starts, and tell whether to pause again right after it."""
        machine, opcode = self.machine, spot.instruction.opcode
        if spot.before:
            standing = Standing(self._calls, None, [])
            self.history.push(Moment(machine.snapshot(), machine.trail_height(), spot.before, standing))
            if Kind.AFTER in self._waiting and self._awaiting(
                Kind.AFTER, Event(Kind.AFTER, spot.before), spot
            ):
                self._edits.append(Edit(machine, spot.body, spot.before))
        for landmark in spot.landmarks if Kind.FAILURE in self._waiting else ():
            if landmark.kind == Kind.ATTEMPT and Attempt.is_real(machine, landmark):
                if self._awaiting(Kind.FAILURE, Event(Kind.FAILURE, landmark), spot):
                    self._attempts.append(Attempt(machine, landmark))
        if self._attempts:
            self._attempts[-1].follow(spot)
        return bool(
            self._edits
            or self._attempts
            or goal.pace == Pace.INSTRUCTION
            or (opcode in (op.CALL, op.FIND) and Kind.ENTRY in self._waiting)
            or (opcode in (op.RETURN, op.FAIL) and goal.pace == Pace.FINISH)
        )

    def returning(self) -> Outcome:
        """How the innermost call is about to end, when the machine stands at its RETURN or FAIL."""
        body, instruction = self._spot()[:2]
        if instruction.opcode == op.FAIL:
            return Outcome(prompt_code.CALL, False, None, body.title)
        value = self.machine.value_at(raw_in(self.machine, instruction.operands[0]))
        return Outcome(prompt_code.CALL, True, value, body.title)

    def _advance(self, goal: Goal) -> Stop | None:
        """Run to the next pause, and queue the events there."""
        machine, left = self.machine, self._spot()
        depth, goal.has_moved = machine.depth(), True
        finishes = goal.pace == Pace.FINISH and depth == goal.depth
        outcome = self.returning() if finishes and left.instruction.opcode in (op.RETURN, op.FAIL) else None
        caller = machine.calls()[-1][2] if outcome else 0
        is_single = self._prepare(left, goal)
        machine.set_stepping(is_single)
        if self.is_interrupted:  # It may have come just now, and been overwritten.
            machine.set_stepping(True)
        try:
            has_ended = machine.resume()
            if goal.pace == Pace.GO and not is_single:
                has_ended = has_ended or self._pass_changes()
        except Fault as fault:
            return self._faulted(fault)
        finally:
            self.history.drop_undone(machine.take_trail_low())
            self._pass_on_printed()
        if has_ended:
            return self._ended(goal)
        spot = self._spot()
        self._events = self._passed(spot, is_single and machine.depth() > depth) + self._events_at(spot)
        if outcome and spot.body.title != prompt_code.NAME:
            return Stop(Reason.RETURNED, caller, outcome=outcome, goal=goal)
        if goal.pace == Pace.INSTRUCTION:
            goal.remaining -= 1
            if goal.remaining <= 0:
                return Stop(Reason.INSTRUCTION, machine.current_address(), goal=goal)
        return None

    def _pass_changes(self) -> bool:
        """Most pauses only have a change to record, so they get a short loop. True if the run has ended."""
        machine, history, standing = self.machine, self.history, Standing(self._calls, None, [])
        while (change := self._unwatched_change(machine.current_address())) and not self.is_interrupted:
            history.drop_undone(machine.take_trail_low())
            history.push(Moment(machine.snapshot(), machine.trail_height(), change, standing))
            if machine.resume():
                return True
        return False

    def _unwatched_change(self, address: int) -> Landmark | None:
        if address not in self._unwatched:
            self._unwatched[address] = None if address in self._watched else self.code.spot(address).before
        return self._unwatched[address]

    def _passed(self, spot: Spot, has_entered: bool) -> list[Event]:
        """The events that the last instruction brought about."""
        machine, events = self.machine, []
        address, failed = machine.current_address(), machine.take_failed_test()
        if self._attempts and self._attempts[-1].depth == machine.depth():
            attempt = self._attempts[-1]
            if failed == attempt.test.start:
                events.append(Event(Kind.FAILURE, attempt.landmark, attempt=attempt))
            if failed == attempt.test.start or address == attempt.test.end:
                self._attempts.pop()
        if self._edits and (self._edits[-1].change.end, self._edits[-1].depth) == (address, machine.depth()):
            edit = self._edits.pop()
            events.append(Event(Kind.AFTER, edit.landmark, edit))
        return [*events, self._entry(spot)] if has_entered else events

    def _pass_on_printed(self) -> None:
        if printed := self.machine.take_printed():
            self.on_print(printed)

    def _pass_on_warnings(self) -> None:
        for address, message in dict.fromkeys(self.machine.take_warnings()):
            self.on_warning(self.locator.diagnostic("warning", message, address))

    def _faulted(self, fault: Fault) -> Stop:
        machine, address = self.machine, self.machine.current_address()
        self.history.drop_undone(machine.take_trail_low())
        moments = self.history.moments
        if moments and isinstance(moments[-1].cause, Landmark) and moments[-1].cause.address == address:
            machine.restore(self.history.pop().snapshot, True)  # The change may be half made.
        else:
            machine.restore(machine.snapshot(), False)
        self._edits = [edit for edit in self._edits if edit.change.start != address]
        return Stop(Reason.ERROR, address, problem=self.locator.diagnostic("error", str(fault), address))

    def _ended(self, goal: Goal) -> Stop | None:
        if self._calls:
            return self._leave_call(self.scopes.leave(self._calls[-1].entered))
        self._pass_on_warnings()
        if goal.pace == Pace.GO and self.index + 1 < len(self.utterances):
            return self._onward(goal)
        return Stop(Reason.END)

    def back(self) -> Moment | None:
        """Return to just before the last change. With none left, go to the top of `main`, and give None."""
        if not self.history.moments:
            self.start(self.index, self._decisions)
            return None
        moment = self.history.pop()
        self.machine.restore(moment.snapshot, True)
        self.machine.take_trail_low()
        self._stand(moment.standing)
        if isinstance(moment.cause, Landmark):
            self._events = []  # A breakpoint here has had its turn.
            self.stop = Stop(Reason.BACK, moment.cause.address, Event(Kind.BEFORE, moment.cause))
        return moment

    # Typed code

    def _enter(self, text: str, form: str) -> Entered:
        describes_stop = any(name.startswith("^^") for name in prompt_code.names_in(text))
        try:
            return self.scopes.enter(
                text, form, self.visible_frames(), self.built_ins() if describes_stop else {}
            )
        except Fault as fault:
            raise DeltaError(str(fault)) from None

    def evaluate(self, text: str, form: str = prompt_code.STATEMENT) -> Outcome:
        """Run typed code to its end, as one change, whatever breakpoints it meets. An error undoes it all.

        Only a STATEMENT leaves the delta and the program's variables changed.
        """
        machine = self.machine
        height, changes = machine.trail_height(), list[int]()
        entered = self._enter(text, form)
        machine.set_stepping(self.is_interrupted)
        grace = STEPS_AFTER_INTERRUPT
        try:
            while grace := grace - self.is_interrupted:
                has_ended = machine.resume()
                lowest = machine.take_trail_low()
                while changes and changes[-1] >= lowest:
                    changes.pop()
                self._pass_on_printed()
                if has_ended:
                    break
                machine.take_failed_test()
                changes += [machine.trail_height()] * (self._spot().before is not None)
            else:
                raise Fault("interrupted, and undone")
        except Fault as fault:
            self._pass_on_printed()
            address = machine.current_address()
            is_typed = self.code.body_at(address).title == prompt_code.NAME
            problem = self.locator.diagnostic("error", str(fault), 0 if is_typed else address)
            machine.restore(entered.snapshot, True)
            machine.take_trail_low()
            raise RunError(problem) from None
        outcome = self.scopes.leave(entered, form == prompt_code.STATEMENT)
        machine.take_trail_low()
        if form == prompt_code.STATEMENT and outcome.succeeded:
            self._may_retry = self._may_retry or machine.trail_height() > height
            if changes:
                standing = Standing(self._calls, self.stop, list(self._events))
                self.history.push(Moment(entered.snapshot, height, text, standing))
        return outcome

    def call(self, text: str) -> Stop:
        """Run a procedure on top of the stopped program, with breakpoints. Its end gives this stop again."""
        entered = self._enter(text, prompt_code.CALL)
        self._armed = None  # The new code makes a call, which a breakpoint on entry has to see.
        self.machine.restore(self.machine.snapshot(), False)
        calls = (*self._calls, Call(entered, self.stop, self._events))
        self._stand(Standing(calls, Stop(Reason.STEP, self.machine.current_address()), []))
        return self.run(self.goal(Pace.GO))

    def swap(self, module: Module) -> None:
        """Take up a patched `machine.live_module()`. Calls in progress finish in their old code."""
        try:
            self.machine.extend(module)
        except Fault as fault:
            raise DeltaError(str(fault)) from None
        self.book.refresh()
        self.scopes.forget_code()
        self._armed = None
        for each in self.breakpoints.values():
            each.follow_patch(self.book)
        if self.stop.reason == Reason.START and not self.history.moments:
            own = self.scopes.own
            self.start(self.index, self._decisions)  # So that a new `main` counts too.
            self.scopes.own = own
        self._arm(Pace.GO)
