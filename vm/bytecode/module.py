"""A load module in memory: what the compiler makes and the machine runs."""

from collections.abc import Iterator
from typing import NamedTuple

from vm.base.c_types import Ints
from vm.bytecode import opcodes
from vm.bytecode.opcodes import Kind
from vm.bytecode.streams import Settings, Stored, Stream

STATIC_KINDS = ("constant", "option", "global", "pointer", "token")  # Besides "end", for ^left and ^right.
PROCEDURE_KINDS = ("proc", "rules", "dictionary")
SUPPLIED = "supplied"  # The digest of a procedure that the compiler has made, and that has no text.
DIVISION = (
    "the syllables"  # The procedure that matches the pattern of `syllables`. No one can write this name.
)
ENTRY_PARAMETERS = Kind.POINTER + Kind.POINTER  # A dictionary's procedure takes the ends of the range.

# The registers of the statics that every module starts with.
LEFT_STATIC = ~0
RIGHT_STATIC = ~1
NONE_STATIC = ~2
DISCARD_STATIC = ~3  # For a result that nothing reads.


class Template(NamedTuple):
    """A token that the program spells out, and that is made once when the module is loaded."""

    stream: int
    name: str
    settings: Settings


class Static(NamedTuple):
    """A register that all procedures share. Static number n is register ~n."""

    kind: str  # "end", or one of STATIC_KINDS.
    name: str
    value: Stored

    @property
    def register_kind(self) -> str:
        if self.kind in ("end", "pointer"):
            return Kind.POINTER
        return Kind.TOKEN if self.kind == "token" else Kind.VALUE

    @property
    def is_variable(self) -> bool:
        return self.kind in ("global", "pointer", "token")


class Track(NamedTuple):
    """A parameter that varies in time, and its value where the program gives it none."""

    name: str
    default: float


class Source(NamedTuple):
    """A file that the module was compiled from. The digest tells whether it has changed since."""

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
OTHER, STATEMENT, RULE, ENTRY, TEST, ITEM, MATCHED, CONTEXT, EXCEPTION = range(9)
LINE_KINDS = ("other", "statement", "rule", "entry", "test", "item", "matched", "context", "exception")
# The columns of a line table, for code that reads it as words.
LINE_ROW = len(Line._fields)
LINE_OFFSET = Line._fields.index("offset")
LINE_SOURCE = Line._fields.index("source")
LINE_NUMBER = Line._fields.index("line")
LINE_COLUMN = Line._fields.index("column")
LINE_KIND = Line._fields.index("kind")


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
    """The code of a procedure, of a block of rules, or of a dictionary's entries."""

    name: str
    kind: str  # One of PROCEDURE_KINDS.
    parameter_count: int
    registers: str  # The opcodes.Kind of each, which is a value of opcodes.HELD_BY.
    variables: list[str]  # The name of each, or "" for a temporary.
    labels: dict[str, int]  # Where each labelled rule starts.
    digest: str  # Of its own text, so that a patch can tell whether it has only moved.
    code: Ints
    data: Ints  # Its sets of names and rule tables.
    lines: Ints

    @property
    def is_supplied(self) -> bool:
        """Whether no one wrote it, as with the `main` of a program that has none. It has no statements."""
        return self.digest == SUPPLIED

    @property
    def is_division(self) -> bool:
        """Whether it is what a `syllables` declaration compiles to. Its lines are those of the pattern."""
        return self.name == DIVISION

    def callees(self) -> list[int]:
        """The number of the procedure in each of its calls, in the order of its code."""
        return [each.operand("procedure") for each in self.instructions() if each.opcode == opcodes.CALL]

    def instructions(self, offset: int = 0) -> Iterator[Instruction]:
        """The instructions from an offset on. The code must be well formed."""
        code = self.code
        while offset < len(code):
            opcode = opcodes.TABLE[code[offset]]
            kinds = opcode.kinds(code[offset + opcode.offset_of("count")] if opcode.is_counted else 0)
            yield Instruction(offset, code[offset], kinds, list(code[offset + 1 : offset + 1 + len(kinds)]))
            offset += 1 + len(kinds)

    def line_rows(self) -> Iterator[Line]:
        return (Line(*self.lines[at : at + LINE_ROW]) for at in range(0, len(self.lines), LINE_ROW))

    def line_at(self, offset: int) -> Line:
        """The row of the line table that holds at an offset."""
        from bisect import bisect_right

        rows = range(0, len(self.lines), LINE_ROW)
        at = rows[max(0, bisect_right(rows, offset, key=self.lines.__getitem__) - 1)]
        return Line(*self.lines[at : at + LINE_ROW])


class Dictionary(NamedTuple):
    """A hash table of entries or of a set's members; lookup_tables.py has its layout."""

    name: str  # "" for the unnamed dictionary.
    procedure: int  # The one that holds the actions; -1 for a set.
    fallback: int  # The dictionary that this one is laid over, or -1.
    data: Ints


class Module:
    """A compiled program. Its tables only ever grow, so a patch leaves the other procedures valid."""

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
        """A module whose tables can grow or have rows replaced without changing this one."""
        twin = Module()
        for name, value in vars(self).items():
            setattr(twin, name, list(value) if isinstance(value, list) else value)
        return twin

    def procedure_index(self, name: str) -> int | None:
        """The number of a procedure or block of rules. Dictionaries have names of their own."""
        found = (i for i, p in enumerate(self.procedures) if p.name == name and p.kind != "dictionary")
        return next(found, None)

    def supplied_main(self) -> Procedure | None:
        """If the program has no `main` of its own, the one that runs its blocks of rules on each word."""
        return next((each for each in self.procedures if each.name == "main" and each.is_supplied), None)

    def blocks_across_words(self) -> set[str]:
        """The names of those that a supplied `main` runs on the whole line, and not on each word."""
        main = self.supplied_main()
        return {
            self.procedures[each.operand("procedure")].name
            for each in (main.instructions() if main else ())
            if each.opcode == opcodes.CALL and each.counted == [LEFT_STATIC, RIGHT_STATIC]
        }

    def printed_stream(self) -> int | None:
        """The stream that a supplied `main` prints. None if the program has its own."""
        main = self.supplied_main()
        code = main.instructions() if main else ()
        return next((each.operand("stream") for each in code if each.opcode == opcodes.TEXT), None)

    def stream_index(self, name: str) -> int | None:
        return next((i for i, stream in enumerate(self.streams) if stream.name == name), None)
