"""A load module in memory: what the compiler makes and the machine runs."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from vm.base.c_types import Ints
from vm.base.memory_layout import WORD_BITS
from vm.bytecode import opcodes

# A value as it is stored: a number, string, truth value or None; a list of values;
# or {"table": [[key, value], ...]}.
Stored = Any
Settings = dict[str, Stored]

PACKED_KINDS = ("binary", "choice", "feature")
FIELD_KINDS = (*PACKED_KINDS, "number", "string", "name", "link")
LEFT_STATIC, RIGHT_STATIC, NONE_STATIC, DISCARD_STATIC = ~0, ~1, ~2, ~3


class Field(NamedTuple):
    name: str
    kind: str
    values: list[str]
    stream: str  # Where the names or linked tokens come from.


class Position(NamedTuple):
    """A packed field's word, shift and mask; any other's index among the token's values."""

    offset: int
    shift: int = 0
    mask: int = 0


class Stream(NamedTuple):
    name: str
    is_open: bool
    is_time: bool
    fields: list[Field]
    tokens: dict[str, Settings]  # The declared names, with their initial values.
    reads: dict[str, list[int]]  # Input characters, and the templates that they are read as.
    capitals: Settings | None  # If capitals are read as small letters, what is set on them.
    labels: dict[str, Settings]

    @property
    def is_characters(self) -> bool:
        from vm.base.strings import is_one_character

        return not self.is_open and not self.is_time and all(map(is_one_character, self.tokens))

    def positions(self) -> dict[str, Position]:
        found, word, used, values = {}, 0, 0, 0
        for field in self.fields:
            if field.kind in PACKED_KINDS:
                width = max(1, len(field.values).bit_length())
                if used + width > WORD_BITS:
                    word, used = word + 1, 0
                found[field.name] = Position(word, used, (1 << width) - 1)
                used += width
            else:
                found[field.name] = Position(values)
                values += 1
        return found

    def given_fields(self) -> set[str]:
        """The fields to which the declaration gives some token a value."""
        return {
            name
            for settings in self.tokens.values()
            for name, value in settings.items()
            if value is not None and value is not False
        }


class Template(NamedTuple):
    stream: int
    name: str
    settings: Settings


class Static(NamedTuple):
    kind: str  # "end", "constant", "option", "global", "pointer" or "token"
    name: str
    value: Stored


class Track(NamedTuple):
    name: str
    default: float


class Source(NamedTuple):
    path: str  # Relative to the module's folder, or "stdlib:" and a path in the standard library.
    digest: str
    encoding: str | None = None  # If the user named one.
    text: str | None = None  # Kept only for source that came from no file.


class Line(NamedTuple):
    """A row of a line table. It holds from its offset to the next row's."""

    offset: int
    source: int
    line: int
    column: int
    kind: int


# What starts at a row of a line table.
OTHER, STATEMENT, RULE, ENTRY, TEST, ITEM, MATCHED = range(7)
LINE_KINDS = ("other", "statement", "rule", "entry", "test", "item", "matched")
LINE_ROW = len(Line._fields)


class Instruction(NamedTuple):
    """An instruction as it is stored: its labels are offsets in its procedure's code."""

    offset: int
    opcode: int
    kinds: str  # The opcodes.Kind of each operand.
    operands: list[int]

    @property
    def end(self) -> int:
        """The offset of the next instruction."""
        return self.offset + 1 + len(self.operands)

    @property
    def counted(self) -> list[int]:
        """The operands that follow a count, such as a call's arguments; none if it has no count."""
        return self.operands[opcodes.TABLE[self.opcode].size - 1 :]

    def operand(self, name: str) -> int:
        """The operand that has this name in the table of opcodes."""
        return self.operands[opcodes.TABLE[self.opcode].offset_of(name) - 1]

    def operands_of(self, *kinds: str) -> list[int]:
        """The operands that are of any of these kinds, in order."""
        return [operand for kind, operand in zip(self.kinds, self.operands, strict=True) if kind in kinds]


class Procedure(NamedTuple):
    name: str
    kind: str  # "proc", "rules" or "dictionary"
    parameter_count: int
    registers: str  # The kind of each: v, p, t or c.
    variables: list[str]  # The name of each, or "" for a temporary.
    labels: dict[str, int]  # Where each labelled rule starts.
    digest: str  # Of its own text, so that a patch can tell whether it has only moved.
    code: Ints
    data: Ints
    lines: Ints

    def instructions(self, offset: int = 0) -> Iterator[Instruction]:
        code = self.code
        while offset < len(code):
            opcode = opcodes.TABLE[code[offset]]
            kinds = opcode.kinds(code[offset + opcode.offset_of("count")] if opcode.is_counted else 0)
            yield Instruction(offset, code[offset], kinds, list(code[offset + 1 : offset + 1 + len(kinds)]))
            offset += 1 + len(kinds)

    def line_rows(self) -> Iterator[Line]:
        return (Line(*self.lines[at : at + LINE_ROW]) for at in range(0, len(self.lines), LINE_ROW))

    def line_at(self, offset: int) -> Line:
        from bisect import bisect_right

        rows = range(0, len(self.lines), LINE_ROW)
        at = rows[max(0, bisect_right(rows, offset, key=self.lines.__getitem__) - 1)]
        return Line(*self.lines[at : at + LINE_ROW])


class Dictionary(NamedTuple):
    """A hash table of entries or of a set's members; docs/internals/machine.md has its layout."""

    name: str  # "" for the unnamed dictionary.
    procedure: int  # The one that holds the actions; -1 for a set.
    fallback: int  # The dictionary that this one is laid over, or -1.
    data: Ints


class Module:
    """Its tables only ever grow, so a patch leaves the other procedures valid."""

    def __init__(self) -> None:
        self.sources: list[Source] = []
        # The text of all but procedures and entries, in order, each part with its source. With this,
        # more code can be compiled against the module.
        self.declarations: list[tuple[int, str]] = []
        self.strings: list[str] = [""]
        self.field_names: list[str] = ["name"]
        self.streams: list[Stream] = []
        self.primary = 0
        self.templates: list[Template] = []
        self.statics: list[Static] = [
            Static("end", "^left", None),
            Static("end", "^right", None),
            Static("constant", "", None),
            Static("global", "", None),
        ]
        self.tracks: list[Track] = []
        self.externs: list[str] = []
        self.procedures: list[Procedure] = []
        self.dictionaries: list[Dictionary] = []
        self.folder = ""  # Where relative source paths start. Not stored.

    def copy(self) -> "Module":
        twin = Module()
        for name, value in vars(self).items():
            setattr(twin, name, list(value) if isinstance(value, list) else value)
        return twin

    def procedure_index(self, name: str) -> int | None:
        found = (i for i, p in enumerate(self.procedures) if p.name == name and p.kind != "dictionary")
        return next(found, None)

    def stream_index(self, name: str) -> int | None:
        return next((i for i, stream in enumerate(self.streams) if stream.name == name), None)
