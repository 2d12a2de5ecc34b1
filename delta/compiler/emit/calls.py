"""Instructions for calls of procedures and functions, and for `find`."""

from typing import TYPE_CHECKING

from delta.base.errors import suggestion
from delta.compiler.check.constants import check_argument_count
from delta.compiler.check.symbols import KIND_NAMES, kind_of_name
from delta.compiler.emit.emitter import Label
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.bytecode import builtin_numbers
from vm.bytecode import opcodes as op
from vm.bytecode.module import DISCARD_STATIC, LEFT_STATIC, NONE_STATIC, RIGHT_STATIC

if TYPE_CHECKING:
    from delta.compiler.emit.expressions import Expressions

DELTA_FUNCTIONS = {
    "time": "^a",
    "dur": "^a...^b",
    "count": "[%syllable ^a...^b]",
    "wanted": "%duration",
    "optional": "",
    "start": "$v",
    "end": "$v",
}


class Calls:
    """A program's own names come before the built-in ones, so a new function breaks no program."""

    def __init__(self, values: "Expressions") -> None:
        self.values, self.out, self.symbols = values, values.out, values.symbols

    @staticmethod
    def check_count(call: t.Call, count: int) -> None:
        check_argument_count(call, count, count)

    def is_procedure(self, call: t.Call) -> bool:
        return call.name in self.symbols.procedures and self.symbols.procedures[call.name].kind != "extern"

    def has_effects(self, call: t.Call) -> bool:
        if call.name in self.symbols.procedures or call.name == "optional":
            return True
        return (
            call.name in builtin_numbers.NUMBER_OF
            and not builtin_numbers.TABLE[builtin_numbers.NUMBER_OF[call.name]].is_pure
        )

    def statement(self, call: t.Call) -> None:
        if self.is_procedure(call):
            self.procedure(call, DISCARD_STATIC, is_test=False)
        else:
            self.values.value(call)

    def value(self, call: t.Call, result: int) -> None:
        out, symbols, name = self.out, self.symbols, call.name
        if self.is_procedure(call):
            returned = out.temporary("v")
            out.emit(op.MOVE, returned, NONE_STATIC)  # The value of a call that fails.
            self.procedure(call, returned, is_test=False)
            out.emit(op.MOVE, result, returned)
        elif name in symbols.procedures:
            symbols.called.add(name)
            self.check_count(call, len(symbols.procedures[name].parameters))
            out.emit_counted(op.EXTERN, [result, symbols.string(name)], self._values(call))
        elif name in symbols.tracks:
            self.check_count(call, 1)
            out.emit(op.SAMPLE, result, symbols.track(name, call.at), *self.values.instant(call.arguments[0]))
        elif name in DELTA_FUNCTIONS:
            self._about_delta(call, result)
        elif name in builtin_numbers.NUMBER_OF:
            function = builtin_numbers.TABLE[builtin_numbers.NUMBER_OF[name]]
            check_argument_count(call, function.fewest, function.most)
            out.emit_counted(op.FUNCTION, [result, builtin_numbers.NUMBER_OF[name]], self._values(call))
        else:
            known = [*symbols.procedures, *symbols.tracks, *DELTA_FUNCTIONS, *builtin_numbers.NUMBER_OF]
            hint = "; write `loop; ~TEST -> exit; ... pool;`" if name == "while" else suggestion(name, known)
            refuse(call.at, f"there is no procedure or function `{name}`{hint}")

    def _values(self, call: t.Call) -> list[int]:
        return [self.values.value(argument) for argument in call.arguments]

    def _about_delta(self, call: t.Call, result: int) -> None:
        out, symbols, values = self.out, self.symbols, self.values
        match call.name, call.arguments:
            case "time", [instant]:
                symbols.time_stream(call.at)
                mark, offset = values.instant(instant)
                time = out.temporary("v")
                out.emit(op.TIME, time, mark)
                out.emit(op.ADD, result, time, offset)
            case "dur", [span]:
                symbols.time_stream(call.at)
                out.emit(op.DURATION, result, *values.span(span, call.at))
            case "count", [t.Bracket() as bracket]:
                stream = symbols.bracket_stream(bracket)
                out.emit(op.COUNT, result, stream.index, *values.span(bracket.content, bracket.at, stream))
            case "wanted", [t.StreamName() as name]:
                out.emit(op.WANTED, result, symbols.stream(name).index)
            case "optional", []:
                declined = Label()
                out.emit(op.MOVE, result, symbols.constant(False))
                out.emit_jump(op.TRY, declined)
                out.emit(op.OPTIONAL)
                out.emit(op.COMMIT)
                out.emit(op.MOVE, result, symbols.constant(True))
                out.place(declined)
            case _:
                refuse(
                    call.at,
                    f"`{call.name}` takes other arguments: `{call.name}({DELTA_FUNCTIONS[call.name]})`",
                )

    def _passed(self, kind: str, argument: t.Node) -> tuple[int, bool]:
        """An argument's register, and whether it is copied back."""
        if isinstance(argument, t.Out):
            self.out.read(argument.variable)
            self.out.token_streams.setdefault(argument.variable.name, set()).add(None)
            return self.out.write(argument.variable), True
        return self.values.of_kind(kind, argument), False

    def procedure(self, call: t.Call, result: int, is_test: bool) -> None:
        signature = self.symbols.procedures[call.name]
        self.symbols.called.add(call.name)
        registers, mask = [], 0
        if signature.kind == "rules" and not call.arguments:
            registers = [LEFT_STATIC, RIGHT_STATIC]
        elif len(call.arguments) != len(signature.parameters):
            count, shape = len(signature.parameters), f"{call.name}({', '.join(signature.parameters)})"
            refuse(
                call.at, f"`{shape}` takes {count} argument{'s' * (count != 1)}, not {len(call.arguments)}"
            )
        for index, (argument, parameter) in enumerate(
            zip(call.arguments, signature.parameters, strict=False)
        ):
            kind, given = kind_of_name(parameter), self.values.kind(argument)
            if kind != given and (isinstance(argument, t.Out) or (kind, given) != ("v", "t")):
                refuse(
                    argument.at,
                    f"`{call.name}` takes {KIND_NAMES[kind]} as `{parameter}`, not {KIND_NAMES[given]}",
                )
            register, is_returned = self._passed(kind, argument)
            registers.append(register)
            mask |= is_returned << index
        self.out.emit_counted(op.CALL, [signature.number, is_test, mask, result], registers)

    def find(self, find: t.Find) -> None:
        tables, span = self.symbols.tables, find.key.content
        name = find.table.name if find.table else ""
        if name not in tables:
            refuse(
                (find.table or find).at, f"there is no set or dictionary `{name}`{suggestion(name, tables)}"
            )
        if not isinstance(span, t.Range) or span.start is None or span.end is None:
            refuse(find.key.at, "`find` takes a range, as in `find {^1...^2}`")
        stream = self.symbols.bracket_stream(find.key)
        registers, mask = [], 0
        for index, end in enumerate((span.start, span.end)):
            is_returned = isinstance(end, t.Out)
            pointer = end.variable if isinstance(end, t.Out) else end
            registers.append(self.values.pointer(pointer, stream))
            if is_returned and isinstance(pointer, t.Pointer):
                self.out.write(pointer)
                mask |= 1 << index
        self.out.emit(op.FIND, tables[name].number, stream.index, mask, *registers)
