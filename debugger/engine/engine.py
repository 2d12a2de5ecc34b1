"""The debugger without input or output: it runs, stops, goes back, and evaluates what it is given."""

from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from debugger.engine.breakpoints import Breakpoint
from debugger.engine.evaluate import Entered, Evaluator
from debugger.engine.events import Event
from debugger.engine.history import History, Moment
from debugger.engine.stops import Goal, Outcome, Pace, Reason, Stop
from debugger.engine.variables import BUILT_INS, Frame, Scopes
from delta.base.errors import DeltaError, Diagnostic
from delta.compiler.emit.scan_registers import PARAMETERS
from delta.observe.changes import Edit
from delta.observe.code_map import CodeMap, Kind, Landmark, Spot
from delta.observe.describe import living, rows_over, value_in
from delta.observe.failures import Attempt, MatchPosition, is_tried_in_earnest
from delta.observe.quoting import Quoter
from delta.observe.source_versions import SourceBook
from delta.observe.token_words import TokenWords
from delta.patching import prompt_code
from delta.running.runner import make_machine, next_decisions
from delta.running.settings import Settings
from delta.running.source_map import Locator
from vm.base.errors import Fault
from vm.base.memory_layout import PAUSE_BEFORE, PAUSE_ON_FAILURE
from vm.bytecode import opcodes as op
from vm.bytecode.module import RULE, Module
from vm.core import WatchedMachine

# Where the machine has to pause for each pace, besides at breakpoints and changes.
_PAUSES = {Pace.STEP: Kind.STATEMENT, Pace.NEXT: Kind.STATEMENT, Pace.FINISH: Kind.RETURN}


class Call(NamedTuple):
    """A `call` in progress, with the stop that it was made from."""

    entered: Entered
    stop: Stop
    events: list[Event]


class _Try(NamedTuple):
    """A test in progress, whose failure a breakpoint waits for."""

    landmark: Landmark
    attempt: Attempt


class Standing(NamedTuple):
    """What the engine needs, besides the machine's snapshot, to stand somewhere again."""

    calls: tuple[Call, ...]
    stop: Stop | None  # None before one of the program's own changes.
    events: list[Event]


class Engine:
    """Runs a program on some utterances. What it prints, and its warnings, go to the two functions given.

    The machine pauses at watched instructions. Each pause gives a queue of events, which are judged one by
    one against the breakpoints and the goal of the run, so one pause may give several stops, or none.
    """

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
        self.book, self.quoter = SourceBook(self.locator), Quoter(self.locator)
        self.scopes, self.words = Scopes(self.machine), TokenWords(self.machine)
        self.evaluator = Evaluator(self.machine, self.code, self.scopes, self.locator)
        self.breakpoints: dict[int, Breakpoint] = {}
        self.is_interrupted = False
        self.stop = Stop(Reason.END)
        self._last_number = 0  # Of a breakpoint.
        self._armed_for: tuple[Kind | None, list[Breakpoint]] | None = None
        self._waiting: dict[Kind, list[Breakpoint]] = {}  # The enabled ones.
        self._watched: set[int] = set()  # Addresses where there is more to do than record a change.
        self._unwatched: dict[int, Landmark | None] = {}  # The change at each other address, if any.
        self.load(utterances)

    @property
    def module(self) -> Module:
        return self.locator.module

    # Utterances

    def load(self, utterances: Sequence[str]) -> Stop:
        """Replace the input, and stand at the start of it."""
        self.utterances = list(utterances) or [""]
        return self.start(0)

    def start(self, index: int, decisions: Sequence[bool] = ()) -> Stop:
        """Stand at the top of `main` with an utterance. `decisions` are for its optional rules."""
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
        self._lay_tiers()
        machine.restore(machine.snapshot(), False)  # As if it had paused here.
        spot = self._spot()
        self._events = [self._entry(spot), *self._events_at(spot)]
        self.stop = Stop(Reason.START, machine.current_address())
        return self.stop

    def _lay_tiers(self) -> None:
        """Run any code with which `main` first builds the tiers. If that is an error, leave it to be met."""
        machine, spot = self.machine, self._spot()
        if spot.instruction.opcode != op.RELINK:
            return
        end = spot.body.start + spot.instruction.operand("if_fresh")
        machine.set_stepping(False)
        machine.set_watch(end, PAUSE_BEFORE)
        self._armed_for = None
        try:
            while machine.current_address() != end:
                machine.resume()
        except Fault:
            machine.start(self.utterances[self.index])

    def next_variant(self) -> Stop:
        """Start again, declining the last optional rule that applied."""
        decisions = next_decisions(self._decisions)
        if not decisions:
            raise DeltaError("no optional rule has applied in this run, so there is no further variant")
        return self.start(self.index, decisions)

    def _stand(self, standing: Standing) -> None:
        self._calls, self._events = standing.calls, list(standing.events)
        self.stop = standing.stop or Stop(Reason.BACK)
        self.selected = 0  # Calls outward from the innermost.
        self._edits: list[Edit] = []  # Those in progress that a breakpoint waits for, the innermost last.
        self._tries: list[_Try] = []
        self._may_retry = False  # After an error: something has been changed, so it is worth trying again.

    # Where the program is

    @property
    def is_running(self) -> bool:
        return self.machine.depth() > 0

    def frames(self) -> list[Frame]:
        """The calls in progress, outermost first."""
        calls = self.machine.calls()
        # A call has got as far as where it made the next. If a `call` command made that, no address did.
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

    def selected_frame(self) -> Frame | None:
        frames = self.visible_frames()
        return frames[-1] if frames else None

    def selected_address(self) -> int | None:
        """The instruction that the selected call runs next or, in a caller, the one that made the call."""
        frame = self.selected_frame()
        if frame is None:
            return None
        return frame.address if self.selected else self.machine.current_address()

    def word(self) -> str | None:
        """The present form of the word that a supplied `main` has reached, or None before the first."""
        machine, main = self.machine, self.frames()[0]
        left, right = (
            machine.mark_at(machine.slot(main.base + main.body.registers[end][0])) for end in PARAMETERS
        )
        if left is None or right is None:
            return None
        rows = rows_over(machine, self.module.primary, left, right)
        return "".join(machine.written(row.token) for row in rows if row.is_token)

    def edit(self) -> Edit | None:
        """The change that is about to be made or, at a stop after one, that one."""
        if self.stop.event and self.stop.event.edit:
            return self.stop.event.edit
        if not self.is_running:
            return None
        spot = self._spot()
        if self.stop.address != self.machine.current_address():
            return None
        change = spot.before or self._change_of_matched_rule(spot)
        return Edit(self.machine, spot.body, change) if change else None

    def _change_of_matched_rule(self, spot: Spot) -> Landmark | None:
        """At the stop for a rule that applies, its change, which comes after any items are gathered."""
        event = self.stop.event
        if event is None or event.kind != Kind.STATEMENT or event.landmark.line.kind != RULE:
            return None
        onward = spot.body.instructions_between(self.stop.address, spot.body.end)
        spots = (self.code.spot(spot.body.start + each.offset) for each in onward)
        in_rule = takewhile(lambda each: each.line == spot.line, spots)
        return next((each.before for each in in_rule if each.before), None)

    def built_ins(self) -> dict[str, Any]:
        """The variables that describe the stop. Those with nothing to describe are None."""
        values: dict[str, Any] = dict.fromkeys(BUILT_INS)
        streams, event = self.module.streams, self.stop.event
        attempt = event.attempt if event else None
        position = attempt.position if attempt else MatchPosition(*self.machine.match_position())
        if position:
            values["^^match"] = living(self.machine, position.mark)
            values["^^match-stream"] = streams[position.stream].name
        if edit := self.edit():
            values["^^change-left"] = living(self.machine, edit.left)
            values["^^change-right"] = living(self.machine, edit.right)
            values["^^change-stream"] = None if edit.stream is None else streams[edit.stream].name
        if self.is_running and (address := self.stop.address):
            values["^^line"] = self.book.position(self.code.body_at(address).unit_line(address)).line
            values["^^address"] = address
        return values

    def _spot(self) -> Spot:
        return self.code.spot(self.machine.current_address())

    def _events_at(self, spot: Spot) -> list[Event]:
        """Those that are about to happen where the machine stands, in order."""
        address = self.machine.current_address()
        instruction = Landmark(Kind.INSTRUCTION, address, spot.line)
        return [Event(landmark.kind, landmark) for landmark in (*spot.landmarks, instruction)]

    def _entry(self, spot: Spot) -> Event:
        return Event(Kind.ENTRY, Landmark(Kind.ENTRY, self.machine.current_address(), spot.line))

    # Breakpoints

    def add(self, breakpoint: Breakpoint) -> Breakpoint:
        """Number a breakpoint and set it, unless its condition is wrong."""
        if breakpoint.condition:
            self.evaluator.check_condition(breakpoint.condition)
        self._last_number += 1
        breakpoint.number = self._last_number
        self.breakpoints[breakpoint.number] = breakpoint
        return breakpoint

    def _arm(self, pace: Pace) -> None:
        """Have the machine pause wherever something may need attention, and before every change."""
        machine, own_kind = self.machine, _PAUSES.get(pace)
        enabled = [each for each in self.breakpoints.values() if each.is_enabled]
        if (own_kind, enabled) == self._armed_for:
            return
        self._armed_for = (own_kind, enabled)
        self._waiting, self._watched, self._unwatched = {}, set(), {}
        for each in enabled:
            self._waiting.setdefault(each.trigger.kind, []).append(each)
        machine.clear_watches()
        machine.set_exhaustive(Kind.FAILURE in self._waiting)
        for body in self.code.bodies:
            # A pause after each `print` lets its text appear at once.
            offsets = [body.instruction_at(body.start + offset).end for offset in body.offsets_of([op.PRINT])]
            for each in enabled:
                candidates = each.candidates(body)
                offsets += candidates
                if each.trigger.kind == Kind.FAILURE:
                    machine.add_watches(body.start, candidates, PAUSE_ON_FAILURE)
            self._watched.update(body.start + offset for offset in offsets)
            offsets += body.candidates(Kind.BEFORE)
            if own_kind:
                offsets += body.candidates(own_kind)
            machine.add_watches(body.start, offsets, PAUSE_BEFORE)

    def _awaiting(self, event: Event, spot: Spot) -> list[Breakpoint]:
        """The breakpoints that wait for an event, whatever their conditions. None does in typed code.

        In code that no one wrote, only a breakpoint on an instruction does.
        """
        is_unwritten = spot.body.procedure.is_supplied and event.kind != Kind.INSTRUCTION
        if is_unwritten or spot.body.title == prompt_code.NAME:
            return []
        return [each for each in self._waiting.get(event.kind, ()) if each.awaits(event, spot, self.book)]

    def _hits(self, event: Event, spot: Spot) -> tuple[list[Breakpoint], Diagnostic | None]:
        """The breakpoints that stop at an event. So does one whose condition meets an error."""
        hits, problem = [], None
        for each in self._awaiting(event, spot):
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
        if pace == Pace.NEXT and frames[-1].body.procedure.is_supplied:  # It has no lines of its own.
            return Goal(pace, count, len(frames) + 1, None, 0)
        return Goal(pace, count, len(frames), frames[-1].line, frames[-1].address)

    def run(self, goal: Goal) -> Stop:
        """Run until there is a reason to stop. The start of the next utterance is one, except for `go`."""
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
        """Stand again at the stop that the innermost `call` was made from."""
        call = self._calls[-1]
        self._stand(Standing(self._calls[:-1], call.stop, call.events))
        self._may_retry = outcome.succeeded
        return call.stop._replace(called=outcome)

    def _onward(self, goal: Goal) -> Stop | None:
        """Start the next utterance, and give the stop at its top unless the run is to go on."""
        if self.index + 1 == len(self.utterances):
            what = "cannot go on" if self.stop.reason == Reason.ERROR else "has ended"
            raise DeltaError(f"the last utterance {what}; try `restart`, `back`, or `text` with new words")
        stop = self.start(self.index + 1)
        return None if goal.pace == Pace.GO and self.is_running else stop

    def _judge(self, event: Event, goal: Goal) -> Stop | None:
        """The stop that an event calls for, if any."""
        arrives = goal.arrives_at(event, self.machine.depth())
        if not arrives and event.kind not in self._waiting:
            return None
        hits, problem = self._hits(event, self.code.spot(event.landmark.address))
        if not (arrives or hits):
            return None
        reason = Reason.STEP if arrives else Reason.BREAKPOINT
        return Stop(reason, event.landmark.address, event, tuple(hits), problem, goal=goal)

    def _note_change(self, change: Landmark, standing: Standing) -> None:
        """Keep the moment before a change, for `back`."""
        self.history.push(Moment(self.machine.snapshot(), self.machine.trail_height(), change, standing))

    def _prepare(self, spot: Spot) -> None:
        """Take note of any change or test that the next instruction starts or goes on with."""
        machine = self.machine
        if spot.before:
            self._note_change(spot.before, Standing(self._calls, None, []))
            if self._awaiting(Event(Kind.AFTER, spot.before), spot):
                self._edits.append(Edit(machine, spot.body, spot.before))
        if Kind.FAILURE not in self._waiting and not self._tries:
            return
        for landmark in spot.landmarks:
            if (
                landmark.kind == Kind.ATTEMPT
                and landmark.test
                and is_tried_in_earnest(machine, landmark.test)
            ):
                if self._awaiting(Event(Kind.FAILURE, landmark), spot):
                    self._tries.append(_Try(landmark, Attempt(machine, spot.body, landmark.test)))
        if self._tries:
            self._tries[-1].attempt.follow()

    def _needs_single_step(self, opcode: int, goal: Goal) -> bool:
        """Whether to pause again right after the next instruction."""
        if self._edits or self._tries or goal.pace == Pace.INSTRUCTION:
            return True
        if opcode in (op.CALL, op.FIND):
            return Kind.ENTRY in self._waiting
        return opcode in (op.RETURN, op.FAIL) and goal.pace == Pace.FINISH

    def returning(self) -> Outcome:
        """How the innermost call is about to end, when the machine stands at its RETURN or FAIL."""
        spot = self._spot()
        if spot.instruction.opcode == op.FAIL:
            return Outcome(prompt_code.CALL, False, None, spot.body.title)
        value = value_in(self.machine, spot.instruction.operand("value"))
        return Outcome(prompt_code.CALL, True, value, spot.body.title)

    def _stop_on_return(self, opcode: int, goal: Goal) -> Stop | None:
        """If the next instruction ends the call that `finish` waits for, the stop to make after it."""
        if (
            goal.pace != Pace.FINISH
            or self.machine.depth() != goal.depth
            or opcode not in (op.RETURN, op.FAIL)
        ):
            return None
        _, _, caller = self.machine.calls()[-1]
        return Stop(Reason.RETURNED, caller, outcome=self.returning(), goal=goal)

    def _resume(self, is_single: bool, goal: Goal) -> bool:
        """Let the machine run to its next pause that matters. True if it ends. It may raise a Fault."""
        machine = self.machine
        machine.set_stepping(is_single)
        if self.is_interrupted:  # It may have come just now, and been overwritten.
            machine.set_stepping(True)
        if machine.resume():
            return True
        return goal.pace == Pace.GO and not is_single and self._pass_changes()

    def _advance(self, goal: Goal) -> Stop | None:
        """Run to the next pause, and queue the events there. Some stops need no event, and are returned."""
        machine, start = self.machine, self._spot()
        depth, goal.has_moved = machine.depth(), True
        returned = self._stop_on_return(start.instruction.opcode, goal)
        self._prepare(start)
        is_single = self._needs_single_step(start.instruction.opcode, goal)
        try:
            has_ended = self._resume(is_single, goal)
        except Fault as fault:
            return self._faulted(fault)
        finally:
            self.history.drop_undone(machine.take_trail_low())
            self._pass_on_printed()
        if has_ended:
            return self._ended(goal)
        spot = self._spot()
        self._events = self._passed()
        if is_single and machine.depth() > depth:
            self._events.append(self._entry(spot))
        self._events += self._events_at(spot)
        if returned and spot.body.title != prompt_code.NAME:
            return returned
        if goal.pace == Pace.INSTRUCTION:
            goal.remaining -= 1
            if goal.remaining <= 0:
                return Stop(Reason.INSTRUCTION, machine.current_address(), goal=goal)
        return None

    def _pass_changes(self) -> bool:
        """Most pauses only have a change to record, so they get a short loop. True if the run has ended."""
        machine, standing = self.machine, Standing(self._calls, None, [])
        while (change := self._unwatched_change(machine.current_address())) and not self.is_interrupted:
            self.history.drop_undone(machine.take_trail_low())
            self._note_change(change, standing)
            if machine.resume():
                return True
        return False

    def _unwatched_change(self, address: int) -> Landmark | None:
        if address not in self._unwatched:
            self._unwatched[address] = None if address in self._watched else self.code.spot(address).before
        return self._unwatched[address]

    def _passed(self) -> list[Event]:
        """The failure of a test, or the end of a change, if the last instruction brought either about."""
        machine, events = self.machine, []
        address, depth, failed = machine.current_address(), machine.depth(), machine.take_failed_test()
        if self._tries and self._tries[-1].attempt.depth == depth:
            landmark, attempt = self._tries[-1]
            if failed == attempt.test.start:
                events.append(Event(Kind.FAILURE, landmark, attempt=attempt))
            if failed == attempt.test.start or address == attempt.test.end:
                self._tries.pop()
        if self._edits and (self._edits[-1].change.end, self._edits[-1].depth) == (address, depth):
            edit = self._edits.pop()
            events.append(Event(Kind.AFTER, edit.landmark, edit))
        return events

    def _pass_on_printed(self) -> None:
        if printed := self.machine.take_printed():
            self.on_print(printed)

    def _pass_on_warnings(self) -> None:
        for warning in self.locator.warnings(self.machine):
            self.on_warning(warning)

    def _faulted(self, fault: Fault) -> Stop:
        """Stand just before the instruction that has met an error, so that it can be tried again."""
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
        """The machine has come to the end of a `call`, or else of the utterance."""
        if self._calls:
            return self._leave_call(self.evaluator.leave(self._calls[-1].entered))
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

    def evaluate(self, text: str, form: str = prompt_code.STATEMENT) -> Outcome:
        """Run typed code to its end, as one change, whatever breakpoints it meets. An error undoes it all.

        Only a STATEMENT leaves the delta and the program's variables changed.
        """
        machine, is_statement = self.machine, form == prompt_code.STATEMENT
        height = machine.trail_height()
        entered = self.evaluator.enter(text, form, self.visible_frames(), self.built_ins)
        has_changed_delta = self.evaluator.finish(entered, lambda: self.is_interrupted, self._pass_on_printed)
        outcome = self.evaluator.leave(entered, keeps_changes=is_statement)
        machine.take_trail_low()
        if is_statement and outcome.succeeded:
            self._may_retry = self._may_retry or machine.trail_height() > height
            if has_changed_delta:
                standing = Standing(self._calls, self.stop, list(self._events))
                self.history.push(Moment(entered.snapshot, height, text, standing))
        return outcome

    def call(self, text: str) -> Stop:
        """Run a procedure on top of the stopped program, with breakpoints. Its end gives this stop again."""
        entered = self.evaluator.enter(text, prompt_code.CALL, self.visible_frames(), self.built_ins)
        self._armed_for = None  # The new code makes a call, which a breakpoint on entry has to see.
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
        self.evaluator.forget_code()
        self._armed_for = None
        for each in self.breakpoints.values():
            each.follow_patch(self.book)
        if self.stop.reason == Reason.START and not self.history.moments:
            own = self.scopes.own
            self.start(self.index, self._decisions)  # So that a new `main` counts too.
            self.scopes.own = own
        self._arm(Pace.GO)
