"""Collects one procedure's instructions, registers and line table."""

import contextlib
from array import array
from collections.abc import Iterator

from delta.base.errors import suggestion
from delta.compiler.check.stream_declarations import StreamInfo
from delta.compiler.check.symbols import Symbols, kind_of_name
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.bytecode import opcodes as op
from vm.bytecode.module import LINE_ROW, OTHER, Procedure

LISTED_VALUES = 8
OTHER_LANGUAGES = {"break": "exit", "null": "none", "nil": "none", "next": "continue"}


class Label:
    """A place in the code, which may be jumped to before it is known."""

    __slots__ = ("offset",)

    def __init__(self) -> None:
        self.offset = -1


class Emitter:
    def __init__(self, symbols: Symbols) -> None:
        self.symbols = symbols
        self.code: list[int] = []
        self.data: list[int] = []
        self.lines: list[int] = []
        self.labels: dict[str, int] = {}
        self.registers: list[str] = []
        self.names: list[str] = []
        self.variables: dict[str, int] = {}
        self.name_sets: dict[frozenset[str], int] = {}
        self._jumps: list[tuple[int, Label]] = []
        self._backtrack: Label | None = None
        self._free: dict[str, list[int]] = {kind: [] for kind in "vptc"}
        self._taken: list[int] = []
        self._locals: dict[str, int] = {}
        self.start_scope({}, [])

    # Code

    def emit(self, opcode: int, *operands: int) -> None:
        self.code += (opcode, *operands)

    def emit_counted(self, opcode: int, operands: list[int], counted: list[int]) -> None:
        self.code += (opcode, *operands, len(counted), *counted)

    def emit_jump(self, opcode: int, *operands: int | Label) -> None:
        self.code.append(opcode)
        for operand in operands:
            if isinstance(operand, Label):
                self._jumps.append((len(self.code), operand))
                operand = 0
            self.code.append(operand)

    def place(self, label: Label | None = None) -> Label:
        label = label or Label()
        label.offset = len(self.code)
        return label

    def failure(self) -> Label:
        """Jumping here fails the test in progress."""
        self._backtrack = self._backtrack or Label()
        return self._backtrack

    def mark(self, at: int, kind: int = OTHER) -> None:
        """Say where the next instructions come from."""
        file, line, column = self.symbols.sources.locate(at)
        # The first row stays, as a patch measures from it how far the procedure has moved.
        if len(self.lines) > LINE_ROW and self.lines[-LINE_ROW] == len(self.code) and self.lines[-1] == OTHER:
            del self.lines[-LINE_ROW:]
        self.lines += (len(self.code), file.index, line, min(column, (1 << 24) - 1), kind)

    def finish(self, name: str, kind: str, parameter_count: int) -> Procedure:
        if self._backtrack:
            self.place(self._backtrack)
            self.emit(op.BACKTRACK)
        for offset, label in self._jumps:
            self.code[offset] = label.offset
        words = (array("i", each) for each in (self.code, self.data, self.lines))
        return Procedure(
            name, kind, parameter_count, "".join(self.registers), self.names, self.labels, "", *words
        )

    # Registers

    def register(self, kind: str, name: str = "") -> int:
        self.registers.append(kind)
        self.names.append(name)
        return len(self.registers) - 1

    def temporary(self, kind: str) -> int:
        """A register that is free again when the innermost `scratch` block ends."""
        register = self._free[kind].pop() if self._free[kind] else self.register(kind)
        self._taken.append(register)
        return register

    def release(self, height: int) -> None:
        while len(self._taken) > height:
            register = self._taken.pop()
            self._free[self.registers[register]].append(register)

    @contextlib.contextmanager
    def scratch(self) -> Iterator[None]:
        height = len(self._taken)
        try:
            yield
        finally:
            self.release(height)

    # Variables

    def start_scope(self, given: dict[str, int], body: object) -> None:
        """Begin a procedure, rule or entry, with the variables that are set when it starts."""
        self.variables = dict(given)
        self._given = given
        self._body = body
        self._assigned: set[str] | None = None
        self._reads: dict[str, tuple[int, list[str]]] = {}
        self._writes: dict[str, int] = {}
        self.token_streams: dict[str, set[StreamInfo | None]] = {}
        self.field_reads: list[tuple[str, str, int]] = []

    @contextlib.contextmanager
    def binding(self, name: str, register: int) -> Iterator[None]:
        """Let a name stand for a register for a while."""
        given, variables = self._given, self.variables
        self._given, self.variables = {**given, name: register}, {**variables, name: register}
        try:
            yield
        finally:
            self._given, self.variables = given, variables

    def _targets(self) -> Iterator[t.Variable]:
        """Whatever the scope's source may set."""
        for node in t.walk(self._body):
            match node:
                case (
                    t.Assignment(_, each)
                    | t.Out(_, each)
                    | t.ForEach(_, each)
                    | t.Anchor(_, each)
                    | t.PlaceMark(_, each)
                ):
                    if isinstance(each, t.Variable):
                        yield each

    def is_variable(self, name: str) -> bool:
        """Whether a word that could also be a token's name is a variable here."""
        if self._assigned is None:
            self._assigned = {target.name for target in self._targets()}
        return (
            name in self._assigned
            or name in self._given
            or name in self.symbols.statics
            or name in self.symbols.constants
        )

    def _variable(self, name: str) -> int:
        if name not in self.variables:
            if name not in self._locals:
                self._locals[name] = self.register(kind_of_name(name), name)
            self.variables[name] = self._locals[name]
        return self.variables[name]

    def read(self, variable: t.Variable, alternatives: list[str] | None = None) -> int:
        name = variable.name
        if name not in self._given:
            if name in self.symbols.statics:
                return self.symbols.statics[name]
            if name in self.symbols.constants:
                return self.symbols.constant(self.symbols.constants.named(name, variable.at))
            self._reads.setdefault(name, (variable.at, alternatives or []))
        return self._variable(name)

    def write(self, variable: t.Variable, is_adjusted: bool = False) -> int:
        """`n += 1` alone gives a variable no first value."""
        name = variable.name
        if name not in self._given:
            register = self.symbols.statics.get(name)
            kind = "constant" if name in self.symbols.constants else None
            kind = kind if register is None else self.symbols.module.statics[~register].kind
            if kind in ("end", "constant", "option"):
                what = {"end": "an end of the delta", "constant": "a constant", "option": "an option"}[kind]
                refuse(variable.at, f"`{name}` is {what}, so it cannot be changed")
            if register is not None:
                return register
            if not is_adjusted:
                self._writes.setdefault(name, variable.at)
        return self._variable(name)

    def end_scope(self, owner: str, is_whole: bool = True) -> None:
        """Report variables that are read but never set, and the reverse.

        Unless all of the scope was compiled, the statement that sets one may have been skipped.
        """
        sources = self.symbols.sources
        if not is_whole:
            self._writes.update((node.name, node.at) for node in self._targets())
        for name, (at, alternatives) in self._reads.items():
            if name not in self._writes:
                known = [
                    *alternatives,
                    *self._writes,
                    *self._given,
                    *self.symbols.statics,
                    *self.symbols.constants.definitions,
                ]
                hint = suggestion(name, known)
                if name in self.symbols.procedures:
                    hint = f"; to call it, write `{name}()`"
                elif name in self.symbols.tracks:
                    hint = f"; to read the track, write `{name}(^a)`"
                elif self.symbols.fields_named(name):
                    hint = f"; to read the field, store its token with `!$v` and write `$v.{name}`"
                elif name in OTHER_LANGUAGES:
                    hint = f"; write `{OTHER_LANGUAGES[name]}`"
                elif "-" in name and name.split("-")[0] in known:
                    hint = f"; to subtract, write `{name.replace('-', ' - ', 1)}`"
                what = f"is read but never set in {owner}"
                if alternatives:
                    listed = ", ".join(alternatives[:LISTED_VALUES]) + ", ..." * (
                        len(alternatives) > LISTED_VALUES
                    )
                    what = f"is neither a variable of {owner} nor one of {listed}"
                sources.error(at, f"`{name}` {what}{hint}")
        for name, at in self._writes.items():
            if name not in self._reads:
                hint = f"; to set the track, write `target {name} = ... at ^a;`" * (
                    name in self.symbols.tracks
                )
                sources.warn(at, f"`{name}` is set but never used{hint}")
        for name, field, at in self.field_reads:
            streams = self.token_streams.get(name, {None})
            if name in self._writes and not any(
                stream is None or field in stream.fields for stream in streams
            ):
                with sources.reporting(at):
                    min(filter(None, streams), key=lambda stream: stream.index).field(field, at)
