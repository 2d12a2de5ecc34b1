"""Variables as the prompt sees them, and code that is run among them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from debugger.engine.stops import Outcome
from delta.base.errors import DeltaError
from delta.compiler.check.symbols import kind_of_name
from delta.observe.code_map import Body, CodeMap, Kind
from delta.observe.describe import living
from delta.patching import prompt_code
from delta.patching.prompt_code import Snippet, SnippetCompiler, names_in
from vm.base.errors import Fault
from vm.base.memory_layout import LEFT, PAUSE_BEFORE, RIGHT, UNSET
from vm.core import WatchedMachine

SPARE_POINTERS = {"^^1": LEFT, "^^2": RIGHT}
BUILT_INS = {  # With the kind of each.
    "^^match": "p",
    "^^match-stream": "v",
    "^^change-left": "p",
    "^^change-right": "p",
    "^^change-stream": "v",
    "^^line": "v",
    "^^address": "v",
}


class Frame(NamedTuple):
    body: Body
    base: int  # Its first slot.
    address: int  # Where it has got to.


class Variable(NamedTuple):
    name: str
    kind: str  # "p", "t" or "v"
    is_set: bool
    value: Any = None  # A mark, a token or a value.


class Entered(NamedTuple):
    """A snippet whose call is in progress."""

    snippet: Snippet
    snapshot: Any
    base: int
    arguments: list[float]
    homes: dict[str, int]  # The slots of the program's variables.


class Scopes:
    """A name means the variable of the nearest call that has one, then a global, then the debugger's own."""

    def __init__(self, machine: WatchedMachine, code: CodeMap) -> None:
        self.machine, self.code = machine, code
        self.own: dict[str, Any] = {}  # Marks and tokens as the machine's numbers, and values as Python's.
        self._compiled: dict[tuple[str, str, frozenset[str]], Snippet] = {}
        self._compiler: SnippetCompiler | None = None

    def forget_delta(self) -> None:
        self.own = {name: value for name, value in self.own.items() if kind_of_name(name) == "v"}

    def forget_code(self) -> None:
        self._compiled.clear()
        self._compiler = None

    def variable(self, name: str, kind: str, raw: float) -> Variable:
        if raw == UNSET:
            return Variable(name, kind, False)
        if kind != "p":
            return Variable(name, kind, True, int(raw) if kind == "t" else self.machine.value_at(raw))
        mark = living(self.machine, int(raw))
        return Variable(name, kind, mark is not None, mark)

    def _home(self, frame: Frame, name: str) -> int:
        slots = [frame.base + register for register in frame.body.registers[name]]
        return next((slot for slot in slots if self.machine.slot(slot) != UNSET), slots[0])

    def locals(self, frame: Frame) -> list[Variable]:
        slot = self.machine.slot
        return [
            self.variable(name, kind_of_name(name), slot(self._home(frame, name)))
            for name in frame.body.registers
        ]

    def globals(self, *kinds: str) -> list[Variable]:
        return [
            self.variable(static.name, kind_of_name(static.name), self.machine.slot(index))
            for index, static in enumerate(self.machine.loaded_module().statics)
            if static.name and static.kind in kinds
        ]

    def own_variables(self) -> list[Variable]:
        return [
            self.variable(name, kind_of_name(name), self._raw(kind_of_name(name), value))
            for name, value in self.own.items()
        ]

    def _raw(self, kind: str, value: Any) -> float:
        return self.machine.boxed(value) if kind == "v" else UNSET if value is None else float(value)

    def compiled(self, text: str, form: str, known: set[str]) -> Snippet:
        """`known` names the variables that will be there to read, besides globals and built-in ones."""
        mentioned = names_in(text)
        key = (text, form, mentioned & known)
        if key not in self._compiled:
            spare = {name for name in mentioned if name.startswith("^^")} & SPARE_POINTERS.keys()
            module = self.machine.live_module()
            self._compiler = self._compiler or SnippetCompiler(module)
            snippet = self._compiler.compile(module, text, form, sorted(known | spare), BUILT_INS)
            try:
                self.machine.extend(module)
            except Fault as fault:
                raise DeltaError(str(fault)) from None
            body = self.code.bodies[-1]
            self.machine.add_watches(body.start, body.candidates(Kind.BEFORE), PAUSE_BEFORE)
            self._compiled[key] = snippet
        return self._compiled[key]

    def enter(self, text: str, form: str, frames: list[Frame], built_ins: Mapping[str, Any]) -> Entered:
        """Start a call of some typed code. `frames` are those whose variables it sees, the nearest last."""
        machine, mentioned = self.machine, names_in(text)
        nearest = {frame.body: frame for frame in frames if frame.body.title != prompt_code.NAME}
        owners = {
            name: frame
            for frame in sorted(nearest.values(), key=lambda each: each.base)
            for name in frame.body.registers
        }
        for name in mentioned & owners.keys():
            # A caller's parameter hides a global only inside that caller.
            if owners[name] is not frames[-1] and any(
                each.name == name for each in machine.loaded_module().statics
            ):
                del owners[name]
        snippet = self.compiled(text, form, {*owners, *self.own})
        homes = {name: self._home(owners[name], name) for name in mentioned & owners.keys()}
        values = {**SPARE_POINTERS, **self.own, **built_ins}
        arguments = [
            machine.slot(homes[name])
            if name in homes
            else self._raw(BUILT_INS.get(name) or kind_of_name(name), values[name])
            if name in mentioned and name in values
            else UNSET
            for name in snippet.variables
        ]
        snapshot = machine.snapshot()
        return Entered(snippet, snapshot, machine.enter(snippet.number, arguments), arguments, homes)

    def _keep_place_in_stream(self) -> None:
        """Typed code may have taken away the mark where a pattern is being matched."""
        machine = self.machine
        place, stream = machine.match_position()
        if not machine.has_mark(stream, place):
            heir = living(machine, place) or LEFT
            around = machine.stretches_over(stream, heir, heir, 0)
            machine.jump(machine.current_address(), around[0][0] if around else heir, stream)

    def leave(self, entered: Entered, keeps_changes: bool = True) -> Outcome:
        """Go back to the program once the snippet has ended. The debugger's own variables are always kept."""
        machine, snippet = self.machine, entered.snippet
        succeeded, value = machine.outcome()
        raws = [machine.slot(entered.base + register) for register in range(len(snippet.variables))]
        if snippet.results:
            is_token = snippet.gives == prompt_code.TOKEN
            value = [int(raws[each]) if is_token else machine.mark_at(raws[each]) for each in snippet.results]
        machine.restore(entered.snapshot, not (succeeded and keeps_changes))
        self._keep_place_in_stream()
        for name, old, new in zip(snippet.variables, entered.arguments, raws, strict=True):
            is_spare = name in SPARE_POINTERS and name not in self.own and new != UNSET
            if not name or name in BUILT_INS or not succeeded or (old == new and not is_spare):
                continue
            if name not in entered.homes:
                self.own[name] = machine.value_at(new) if kind_of_name(name) == "v" else new
            elif keeps_changes:
                machine.set_slot(entered.homes[name], new)
        return Outcome(snippet.gives, succeeded, value)
