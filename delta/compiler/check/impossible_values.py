"""Refuses a constant that a field can never hold, where the field is compared with it or set to it.

A comparison is judged twice. Where it stands, its token may be of any stream, and may have any name.
Once all the code is compiled it is known which streams a variable's tokens come from, and which names
are computed as the program runs.
"""

from collections.abc import Iterable
from functools import cached_property

from delta.base.errors import suggestion
from delta.compiler.check.streams import NAME_FIELD, StreamInfo, can_hold, what_it_holds
from delta.compiler.check.symbols import Comparison, Symbols
from delta.syntax.sources import refuse
from vm.base.strings import describe, is_one_character, show
from vm.bytecode import opcodes as op
from vm.bytecode.module import Instruction
from vm.bytecode.streams import Field, Stored


def check_setting(symbols: Symbols, field: Field, value: Stored, at: int) -> None:
    """Refuse to set a field to a constant that it cannot take. A packed one takes 1 for its value `1`.

    A field of names can hold any, so one that no token has is only warned of.
    """
    if value is None or (field.values and (value is False or show(value) in field.values)):
        return
    if not can_hold(field, value):
        refuse(at, what_it_holds(field, value))
    if field.kind == "name" and not _is_declared_or_read(symbols, symbols.streams[field.stream], value):
        symbols.sources.warn(at, _no_such_name([symbols.streams[field.stream]], value))


def check_comparison(symbols: Symbols, comparison: Comparison) -> None:
    """Report one that no stream's token could satisfy, and keep any other to be checked again.

    The library may provide for values that one program's streams lack, so it is not checked.
    """
    if symbols.is_in_library(comparison.at):
        return
    if problem := _wrong_value(comparison, symbols.streams.values()):
        symbols.sources.error(comparison.at, problem)
    else:
        symbols.comparisons.append(comparison)


def check_comparisons_again(symbols: Symbols) -> None:
    """Call this once all the code is compiled, if no mistake has been found in it."""
    names = _Names(symbols)
    for comparison in symbols.comparisons:
        streams = sorted(comparison.streams() or symbols.streams.values(), key=lambda stream: stream.index)
        if problem := _wrong_value(comparison, streams) or names.problem(comparison, streams):
            symbols.sources.error(comparison.at, problem)


def _wrong_value(comparison: Comparison, streams: Iterable[StreamInfo]) -> str:
    """Why reading the field never gives the constant in these streams, if their declarations show it."""
    name, value = comparison.field, comparison.value
    if name == NAME_FIELD:
        return "" if isinstance(value, str) else f"a token's name is never {describe(value)}{_quoting(value)}"
    fields = [stream.fields[name] for stream in streams if name in stream.fields]
    if not fields or any(
        each.kind != "binary" if value is None else can_hold(each, value) for each in fields
    ):
        return ""
    field = max(fields, key=lambda each: bool(isinstance(value, str) and suggestion(value, each.values)))
    return what_it_holds(field, value) + (_quoting(value) if show(value) in field.values else "")


def _quoting(value: Stored) -> str:
    """The end of a message about a number that was probably meant as a name."""
    return f'; the name is written "{show(value)}"' if isinstance(value, float) else ""


def _is_declared_or_read(symbols: Symbols, stream: StreamInfo, name: str) -> bool:
    """Whether a token may have a name without the program computing it."""
    if stream.tier and not stream.tier.is_grouping:  # Its base names several at once, for a contour.
        return stream.is_open or all(each in stream.tokens for each in name.split(" "))
    described = stream.described()
    spells_its_own = described.is_run_together and not described.is_characters
    if name in stream.tokens or stream.is_open or stream.is_time or spells_its_own:
        return True
    return stream.name == symbols.primary_name and is_one_character(name)


def _no_such_name(streams: list[StreamInfo], name: str) -> str:
    hint = suggestion(name, [each for stream in streams for each in stream.tokens])
    if any(name in stream.owners for stream in streams):
        field = next(stream.owners[name][0] for stream in streams if name in stream.owners)
        hint = f"; it is a value of the field {field.name}"
    return f"no token of {' or '.join(map(str, streams))} is named {describe(name)}{hint}"


class _Names:
    """The names that tokens, and fields of names, may come to have. The code is searched only if need be."""

    def __init__(self, symbols: Symbols) -> None:
        self.symbols = symbols

    def problem(self, comparison: Comparison, streams: list[StreamInfo]) -> str:
        """Why a name that is compared is never there, if it is not."""
        field, name = comparison.field, comparison.value
        if field != NAME_FIELD:
            owners = [stream for stream in streams if field in stream.fields]
            if name is None or not owners or any(self._may_hold(each, field, name) for each in owners):
                return ""
            streams = list(dict.fromkeys(self.symbols.streams[each.fields[field].stream] for each in owners))
        return "" if any(self._may_name(stream, name) for stream in streams) else _no_such_name(streams, name)

    @cached_property
    def _computing(self) -> list[Instruction]:
        """The instructions that may give a token a name, or a field a value, that is written nowhere."""
        module = self.symbols.module
        return [
            each
            for procedure in module.procedures
            for each in procedure.instructions()
            if each.opcode in (op.NAMED, op.NAMES, op.COPY)
            or (each.opcode == op.SET and not self.symbols.is_constant(each.operand("value")))
        ]

    def _may_name(self, stream: StreamInfo, name: str) -> bool:
        """A stream of characters takes any name that is computed, or copied from another stream."""
        if _is_declared_or_read(self.symbols, stream, name):
            return True
        if not stream.is_characters:
            return False
        ways = {each.opcode for each in self._computing if stream.index in each.operands_of(op.Kind.STREAM)}
        return bool(ways - {op.COPY}) or (op.COPY in ways and len(self.symbols.streams) > 1)

    def _may_hold(self, stream: StreamInfo, field: str, value: Stored) -> bool:
        """False only for a field of names, and a name that is neither declared, given to it nor computed."""
        if stream.fields[field].kind != "name":
            return True
        if _is_declared_or_read(self.symbols, self.symbols.streams[stream.fields[field].stream], value):
            return True
        if any(settings.get(field) == value for settings in stream.tokens.values()):
            return True
        number = self.symbols.field_number(field)
        return any(number in each.operands_of(op.Kind.FIELD) for each in self._computing)
