"""Runs what is typed at the prompt, as one more procedure that is called on top of the program."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from debugger.engine.stops import Outcome
from debugger.engine.variables import BUILT_INS, SPARE_POINTERS, Frame, Scopes
from delta.base.errors import DeltaError, RunError
from delta.compiler.check.symbols import kind_of_name
from delta.observe.code_map import CodeMap, Kind
from delta.observe.describe import living, rows_over
from delta.patching import prompt_code
from delta.patching.prompt_code import Snippet, SnippetCompiler, names_in
from delta.running.source_map import Locator
from vm.base.errors import Fault
from vm.base.memory_layout import LEFT, PAUSE_BEFORE, UNSET
from vm.bytecode import opcodes as op
from vm.core import WatchedMachine

STEPS_AFTER_INTERRUPT = 10_000  # So that Ctrl-C lets a breakpoint's condition or command finish.


class Entered(NamedTuple):
    """A snippet whose call is in progress."""

    snippet: Snippet
    snapshot: Any  # Of the machine, just before the call.
    base: int  # The call's first slot.
    arguments: list[float]  # What each of its variables started with.
    homes: dict[str, int]  # The slots of those that are the program's.


class Evaluator:
    """A snippet gets copies of the variables that it mentions, and `leave` copies back those it has set."""

    def __init__(self, machine: WatchedMachine, code: CodeMap, scopes: Scopes, locator: Locator) -> None:
        self.machine, self.code, self.scopes, self.locator = machine, code, scopes, locator
        self._snippets: dict[tuple[str, str, frozenset[str]], Snippet] = {}
        self._compiler: SnippetCompiler | None = None

    def forget_code(self) -> None:
        """After a patch, everything has to be compiled again."""
        self._snippets.clear()
        self._compiler = None

    def check_condition(self, text: str) -> None:
        """Raise any error in a test. It may run in any call, so any procedure's variables are allowed."""
        bodies = [body for body in self.code.bodies if body.title != prompt_code.NAME]
        known = {name for body in bodies for name in body.registers}
        self._compiled(text, prompt_code.TEST, known | self.scopes.own.keys())

    def _compiled(self, text: str, form: str, known: set[str]) -> Snippet:
        """`known` names the variables that will be there to read, besides globals and built-in ones."""
        mentioned = names_in(text)
        key = (text, form, mentioned & known)
        if key not in self._snippets:
            module = self.machine.live_module()
            self._compiler = self._compiler or SnippetCompiler(module)
            variables = sorted(known | (mentioned & SPARE_POINTERS.keys()))
            snippet = self._compiler.compile(module, text, form, variables, BUILT_INS)
            try:
                self.machine.extend(module)
            except Fault as fault:
                raise DeltaError(str(fault)) from None
            body = self.code.bodies[-1]
            self.machine.add_watches(body.start, body.candidates(Kind.BEFORE), PAUSE_BEFORE)
            self._snippets[key] = snippet
        return self._snippets[key]

    def enter(
        self, text: str, form: str, frames: list[Frame], built_ins: Callable[[], Mapping[str, Any]]
    ) -> Entered:
        """Start a call of some typed code. `frames` are those whose variables it sees, the nearest last."""
        machine, scopes, mentioned = self.machine, self.scopes, names_in(text)
        try:
            values = {**SPARE_POINTERS, **scopes.own, **(built_ins() if mentioned & BUILT_INS.keys() else {})}
            owners = scopes.owners(frames, mentioned)
            snippet = self._compiled(text, form, {*owners, *scopes.own})
            homes = {name: scopes.slot_of(owners[name], name) for name in mentioned & owners.keys()}
            raws = {name: scopes.raw(name, values[name]) for name in mentioned & values.keys()}
            raws |= {name: machine.slot(slot) for name, slot in homes.items()}
            arguments = [raws.get(name, UNSET) for name in snippet.variables]
            snapshot = machine.snapshot()
            return Entered(snippet, snapshot, machine.enter(snippet.number, arguments), arguments, homes)
        except Fault as fault:
            raise DeltaError(str(fault)) from None

    def finish(
        self, entered: Entered, is_interrupted: Callable[[], bool], on_pause: Callable[[], None]
    ) -> bool:
        """Run a snippet to its end, past any breakpoints, and tell whether it has changed the delta.

        An error undoes it all, and is raised as RunError. So is an interruption.
        """
        try:
            return self._run(is_interrupted, on_pause)
        except Fault as fault:
            on_pause()
            address = self.machine.current_address()
            is_typed = self.code.body_at(address).title == prompt_code.NAME
            problem = self.locator.diagnostic("error", str(fault), 0 if is_typed else address)
            self.machine.restore(entered.snapshot, True)
            self.machine.take_trail_low()
            raise RunError(problem) from None

    def _run(self, is_interrupted: Callable[[], bool], on_pause: Callable[[], None]) -> bool:
        """Run typed code to its end, and tell whether it left the delta changed."""
        machine, steps_left = self.machine, STEPS_AFTER_INTERRUPT
        heights: list[int] = []  # Of the trail, before each change that still stands.
        machine.set_stepping(is_interrupted())
        while steps_left:
            has_ended = machine.resume()
            lowest = machine.take_trail_low()
            while heights and heights[-1] >= lowest:
                heights.pop()
            on_pause()
            if has_ended:
                return bool(heights)
            machine.take_failed_test()
            if self.code.spot(machine.current_address()).before:
                heights.append(machine.trail_height())
            if is_interrupted():
                steps_left -= 1
        raise Fault("interrupted, and undone")

    def leave(self, entered: Entered, keeps_changes: bool = True) -> Outcome:
        """Go back to the program once a snippet has ended. The debugger's own variables are always kept."""
        machine, snippet = self.machine, entered.snippet
        succeeded, value = machine.outcome()
        raws = [machine.slot(entered.base + register) for register in range(len(snippet.variables))]
        if snippet.results:
            is_token = snippet.gives == prompt_code.TOKEN
            value = [int(raws[each]) if is_token else machine.mark_at(raws[each]) for each in snippet.results]
        machine.restore(entered.snapshot, not (succeeded and keeps_changes))
        self._keep_place_in_stream()
        if succeeded:
            self._copy_back(entered, raws, keeps_changes)
        return Outcome(snippet.gives, succeeded, value)

    def _copy_back(self, entered: Entered, raws: list[float], keeps_changes: bool) -> None:
        """Keep what a snippet has left in its variables. A spare pointer counts as set once it is used."""
        own = self.scopes.own
        for name, old, new in zip(entered.snippet.variables, entered.arguments, raws, strict=True):
            is_first_use = name in SPARE_POINTERS and name not in own and new != UNSET
            if not name or name in BUILT_INS or (old == new and not is_first_use):
                continue
            if name not in entered.homes:
                own[name] = self.machine.value_at(new) if kind_of_name(name) == op.Kind.VALUE else new
            elif keeps_changes:
                self.machine.set_slot(entered.homes[name], new)

    def _keep_place_in_stream(self) -> None:
        """Typed code may have taken away the mark where a pattern is being matched."""
        machine = self.machine
        place, stream = machine.match_position()
        if not machine.has_mark(stream, place):
            heir = living(machine, place) or LEFT
            around = rows_over(machine, stream, heir, heir)
            machine.jump(machine.current_address(), around[0].left if around else heir, stream)
