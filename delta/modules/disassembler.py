"""A module as text, which delta/modules/assembler.py turns back into the identical module."""

import json
import re
from collections.abc import Iterator

from vm.base.c_types import Ints
from vm.bytecode import builtin_numbers
from vm.bytecode import opcodes as op
from vm.bytecode.dlo_file import FORMAT, describe_module
from vm.bytecode.module import LINE_KINDS, Instruction, Line, Module, Procedure, Static

WORDS_PER_LINE = 16
DIRECTIVES = {
    "source": "sources",
    "declarations": "declarations",
    "string": "strings",
    "field": "field_names",
    "stream": "streams",
    "template": "templates",
    "static": "statics",
    "track": "tracks",
    "extern": "externs",
}
_PLAIN = re.compile(r"[\^$%]?\w[\w-]*")


def as_text(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False)
    # Reading a listing normalises it, so anything that might change is escaped.
    return (
        text
        if text.isascii() or all(c.isalpha() and c < "\u0300" for c in text if not c.isascii())
        else json.dumps(value)
    )


def _word(name: str) -> str:
    is_plain = (
        _PLAIN.fullmatch(name)
        and name.isascii()
        and "--" not in name
        and name not in ("true", "false", "null")
    )
    return name if is_plain and not name[0].isdigit() else ""


def static_text(static: Static) -> str:
    return (
        as_text(static.value)
        if static.kind == "constant" and not isinstance(static.value, list | dict)
        else _word(static.name)
    )


class Spellings:
    """How the operands of each kind are written. One with no text of its own is `#` and its number."""

    def __init__(self, module: Module) -> None:
        self.numbers: dict[str, dict[str, int]] = {}
        self.texts: dict[str, dict[int, str]] = {}
        self._statics = {~index: static_text(static) for index, static in enumerate(module.statics)}
        for kind, texts in {
            "s": [_word(f"%{stream.name}") for stream in module.streams],
            "d": ["right", "left"],
            "n": [as_text(text) for text in module.strings],
            "f": [_word(name) for name in module.field_names],
            "r": [_word(track.name) for track in module.tracks],
            "q": [_word(procedure.name) for procedure in module.procedures],
            "D": [_word(table.name or "dictionary") for table in module.dictionaries],
            "b": [function.name for function in builtin_numbers.TABLE],
            "k": [],
        }.items():
            self._add(kind, dict(enumerate(texts)))

    def _add(self, kind: str, texts: dict[int, str]) -> None:
        self.numbers[kind] = {text: number for number, text in reversed(texts.items()) if text}
        self.texts[kind] = {number: text for text, number in self.numbers[kind].items()}

    def enter(self, variables: list[str]) -> "Spellings":
        """Go on to another procedure's registers."""
        self._add(
            "v", {index: _word(name) or f"r{index}" for index, name in enumerate(variables)} | self._statics
        )
        return self

    @staticmethod
    def table_for(kind: str) -> str:
        return "v" if kind in "vVpPtTcCa" else kind

    def text(self, kind: str, operand: int) -> str:
        if kind == "L":
            return f"@{operand}"
        texts = self.texts.get(self.table_for(kind))
        return str(operand) if texts is None else texts.get(operand, f"#{operand}")


def instruction_text(
    module: Module, procedure: Procedure, instruction: Instruction, spellings: Spellings | None = None
) -> str:
    spellings = spellings or Spellings(module).enter(procedure.variables)
    pairs = list(zip(instruction.kinds, instruction.operands, strict=True))
    operands = " ".join(spellings.text(kind, operand) for kind, operand in pairs if kind != "*")
    names = " ".join(
        as_text(module.templates[operand].name).strip('"') for kind, operand in pairs if kind == "k"
    )
    return f"{op.NAME_OF[instruction.opcode]:<15} {operands}{f'  -- {names}' if names else ''}".rstrip()


def _data_lines(words: Ints) -> Iterator[str]:
    for at in range(0, len(words), WORDS_PER_LINE):
        yield f"    .data {' '.join(map(str, words[at : at + WORDS_PER_LINE]))}\n"


def _procedure_lines(module: Module, procedure: Procedure, spellings: Spellings) -> Iterator[str]:
    yield f"\n.procedure {as_text(procedure[:-3])}\n"
    rows: dict[int, list[Line]] = {}
    for row in procedure.line_rows():
        rows.setdefault(row.offset, []).append(row)
    spellings.enter(procedure.variables)
    for instruction in procedure.instructions():
        for row in rows.get(instruction.offset, ()):
            yield f"    .line {row.source} {row.line} {row.column} {LINE_KINDS[row.kind]}\n"
        yield f"{instruction.offset:>7}:  {instruction_text(module, procedure, instruction, spellings)}\n"
    yield from _data_lines(procedure.data)


def listing(module: Module) -> Iterator[str]:
    """The lines of a verified module's listing."""
    description, spellings = describe_module(module), Spellings(module)
    yield f".format {FORMAT}\n.primary {module.primary}\n"
    for directive, part in DIRECTIVES.items():
        yield from (f".{directive} {as_text(row)}\n" for row in description[part])
    for procedure in module.procedures:
        yield from _procedure_lines(module, procedure, spellings)
    for table in module.dictionaries:
        yield f"\n.dictionary {as_text(table[:-1])}\n"
        yield from _data_lines(table.data)
