"""Variables as the prompt sees them: the program's, the debugger's own, and those that describe the stop."""

from collections.abc import Collection
from typing import Any, NamedTuple

from delta.compiler.check.symbols import kind_of_name
from delta.observe.code_map import Body
from delta.observe.describe import living
from delta.patching import prompt_code
from vm.base.memory_layout import LEFT, RIGHT, UNSET
from vm.bytecode.module import Line
from vm.bytecode.opcodes import Kind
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
    """A call in progress."""

    body: Body
    base: int  # Its first slot.
    address: int  # Where it has got to.

    @property
    def line(self) -> Line:
        """Where the statement, rule or entry that it is in starts."""
        return self.body.unit_line(self.address)


class Variable(NamedTuple):
    """A variable, as it is to be shown."""

    name: str
    kind: str  # "p" for a pointer, "t" for a token, or "v" for a value or the text of a run
    is_set: bool
    value: Any = None  # A mark, a token or a value.


class Scopes:
    """A name means the variable of the nearest call that has one, then a global, then the debugger's own."""

    def __init__(self, machine: WatchedMachine) -> None:
        self.machine = machine
        self.own: dict[str, Any] = {}  # Marks and tokens as the machine's numbers, and values as Python's.

    def forget_delta(self) -> None:
        """Pointers and tokens do not outlast their utterance."""
        self.own = {name: value for name, value in self.own.items() if kind_of_name(name) == "v"}

    def _variable(self, name: str, raw: float) -> Variable:
        kind = kind_of_name(name)
        if raw == UNSET:
            return Variable(name, kind, False)
        if kind == Kind.RUN:
            return Variable(name, Kind.VALUE, True, self.machine.run_text_at(raw))
        if kind == "p":
            mark = living(self.machine, int(raw))
            return Variable(name, kind, mark is not None, mark)
        return Variable(name, kind, True, int(raw) if kind == "t" else self.machine.value_at(raw))

    def raw(self, name: str, value: Any) -> float:
        """What a slot holds when a variable of the debugger's own, or a built-in one, has a value."""
        if BUILT_INS.get(name, kind_of_name(name)) == "v":
            return self.machine.boxed(value)
        return UNSET if value is None else float(value)

    def slot_of(self, frame: Frame, name: str) -> int:
        """Where a call keeps a variable. Of two with one name, it is the one that is set."""
        slots = [frame.base + register for register in frame.body.registers[name]]
        return next((slot for slot in slots if self.machine.slot(slot) != UNSET), slots[0])

    def owners(self, frames: list[Frame], mentioned: Collection[str]) -> dict[str, Frame]:
        """For each variable of some calls, the nearest call that has it, which is the last.

        A caller's parameter hides a global only inside that caller, so it is left out if it is mentioned.
        """
        nearest = {frame.body: frame for frame in frames if frame.body.title != prompt_code.NAME}
        outermost_first = sorted(nearest.values(), key=lambda frame: frame.base)
        owners = {name: frame for frame in outermost_first for name in frame.body.registers}
        statics = self.machine.loaded_module().statics
        for name in mentioned:
            if (
                name in owners
                and owners[name] is not frames[-1]
                and any(each.name == name for each in statics)
            ):
                del owners[name]
        return owners

    def locals(self, frame: Frame) -> list[Variable]:
        slots = {name: self.slot_of(frame, name) for name in frame.body.registers}
        return [self._variable(name, self.machine.slot(slot)) for name, slot in slots.items()]

    def globals(self, *kinds: str) -> list[Variable]:
        """The module's named statics of some kinds, such as "option"."""
        return [
            self._variable(static.name, self.machine.slot(index))
            for index, static in enumerate(self.machine.loaded_module().statics)
            if static.name and static.kind in kinds
        ]

    def own_variables(self) -> list[Variable]:
        return [self._variable(name, self.raw(name, value)) for name, value in self.own.items()]
