"""A module as text, which delta/modules/assembler.py turns back into the identical module."""

import json
import re
from collections.abc import Iterable, Iterator

from vm.base.c_types import Ints
from vm.base.strings import FIRST_COMBINING
from vm.bytecode import builtin_numbers
from vm.bytecode import opcodes as op
from vm.bytecode.dlo_file import FORMAT, describe_module, dictionary_head, procedure_head
from vm.bytecode.module import LINE_KINDS, Instruction, Line, Module, Procedure, Static
from vm.bytecode.opcodes import REGISTER_KINDS, Kind

WORDS_PER_LINE = 16
# Each of these gives one row of a part of the module's description.
DIRECTIVES = {
    ".source": "sources",
    ".declarations": "declarations",
    ".string": "strings",
    ".field": "field_names",
    ".stream": "streams",
    ".template": "templates",
    ".static": "statics",
    ".track": "tracks",
    ".extern": "externs",
}
JSON_WORDS = ("true", "false", "null")
_PLAIN = re.compile(r"[\^$%]?\w[\w-]*")


def as_text(value: object) -> str:
    """A value as JSON. Reading a listing normalises it, so anything that might change is escaped."""
    text = json.dumps(value, ensure_ascii=False)
    if text.isascii() or all(
        each.isalpha() and each < FIRST_COMBINING for each in text if not each.isascii()
    ):
        return text
    return json.dumps(value)


def _word(name: str) -> str:
    """The name if the assembler would read it back as one, and otherwise nothing."""
    if not _PLAIN.fullmatch(name) or not name.isascii():
        return ""
    return "" if "--" in name or name in JSON_WORDS or name[0].isdigit() else name


def static_text(static: Static) -> str:
    """A plain constant goes by its value, and any other static by its name."""
    if static.kind == "constant" and not isinstance(static.value, list | dict):
        return as_text(static.value)
    return _word(static.name)


class Spellings:
    """How the operands of each kind are written. One with no text of its own is `#` and its number."""

    def __init__(self, module: Module) -> None:
        self._numbers: dict[str, dict[str, int]] = {}
        self._texts: dict[str, dict[int, str]] = {}
        self._statics = {~index: static_text(static) for index, static in enumerate(module.statics)}
        texts_by_kind = {
            Kind.STREAM: [_word(f"%{stream.name}") for stream in module.streams],
            Kind.DIRECTION: ["right", "left"],
            Kind.NAME: [as_text(text) for text in module.strings],
            Kind.FIELD: [_word(name) for name in module.field_names],
            Kind.TRACK: [_word(track.name) for track in module.tracks],
            Kind.PROCEDURE: [_word(procedure.name) for procedure in module.procedures],
            Kind.DICTIONARY: [_word(table.name or "dictionary") for table in module.dictionaries],
            Kind.FUNCTION: [function.name for function in builtin_numbers.TABLE],
            Kind.TEMPLATE: [],
        }
        for kind, texts in texts_by_kind.items():
            self._add([kind], dict(enumerate(texts)))

    def _add(self, kinds: Iterable[str], texts: dict[int, str]) -> None:
        """Where several operands would have one text, the first gets it."""
        numbers = {text: number for number, text in reversed(texts.items()) if text}
        distinct = {number: text for text, number in numbers.items()}
        for kind in kinds:
            self._numbers[kind] = numbers
            self._texts[kind] = distinct

    def enter(self, variables: list[str]) -> "Spellings":
        """Go on to another procedure's registers."""
        registers = {index: _word(name) or f"r{index}" for index, name in enumerate(variables)}
        self._add(REGISTER_KINDS, registers | self._statics)
        return self

    def numbers_of(self, kind: str) -> dict[str, int] | None:
        """The operand that each text stands for, or None if this kind is written as a bare number."""
        return self._numbers.get(kind)

    def text(self, kind: str, operand: int) -> str:
        if kind == Kind.LABEL:
            return f"@{operand}"
        texts = self._texts.get(kind)
        return str(operand) if texts is None else texts.get(operand, f"#{operand}")


def instruction_text(
    module: Module, procedure: Procedure, instruction: Instruction, spellings: Spellings | None = None
) -> str:
    """An instruction as a listing has it, with the names of any templates in a comment.

    A caller with many to write saves time by giving `spellings` that have entered the procedure.
    """
    spellings = spellings or Spellings(module).enter(procedure.variables)
    pairs = zip(instruction.kinds, instruction.operands, strict=True)
    operands = " ".join(spellings.text(kind, operand) for kind, operand in pairs if kind != Kind.COUNT)
    templates = [module.templates[number] for number in instruction.operands_of(Kind.TEMPLATE)]
    names = " ".join(as_text(template.name).strip('"') for template in templates)
    comment = f"  -- {names}" if names else ""
    return f"{op.NAME_OF[instruction.opcode]:<15} {operands}{comment}".rstrip()


def _data_lines(words: Ints) -> Iterator[str]:
    for at in range(0, len(words), WORDS_PER_LINE):
        yield f"    .data {' '.join(map(str, words[at : at + WORDS_PER_LINE]))}\n"


def _procedure_lines(module: Module, procedure: Procedure, spellings: Spellings) -> Iterator[str]:
    """A procedure's head, its instructions with the rows of its line table among them, and its data."""
    yield f"\n.procedure {as_text(procedure_head(procedure))}\n"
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
        yield from (f"{directive} {as_text(row)}\n" for row in description[part])
    for procedure in module.procedures:
        yield from _procedure_lines(module, procedure, spellings)
    for table in module.dictionaries:
        yield f"\n.dictionary {as_text(dictionary_head(table))}\n"
        yield from _data_lines(table.data)
