"""Turns a listing back into a module. Instructions may be added or removed, as offsets are only labels."""

import json
import re
from array import array
from collections.abc import Iterator
from typing import Any, NamedTuple

from delta.base.errors import CompileError, Diagnostic, Place, refusing_damage, suggestion
from delta.modules.disassembler import DIRECTIVES, JSON_WORDS, Spellings
from vm.base.c_types import LARGEST_INT
from vm.base.strings import shortened
from vm.bytecode import opcodes as op
from vm.bytecode.dlo_file import FORMAT, FORMATS_READ, module_from
from vm.bytecode.lookup_tables import relabel_dictionary, relabel_rule_table
from vm.bytecode.module import LINE_KINDS, Dictionary, Module, Procedure, Static
from vm.bytecode.opcodes import Kind
from vm.bytecode.verify_description import is_storable

LONGEST_QUOTED = 40  # Characters of a word that an error repeats.
_WORDS = re.compile(r'"(?:[^"\\]|\\.)*"|--.*|\S+')
_OPCODES = {name: number for number, name in op.NAME_OF.items()}
_LITERAL_KINDS = (Kind.NAME, Kind.VALUE, Kind.ARGUMENT)  # These may be a literal that the module lacks.

Offsets = dict[int, int]  # The offset in the new code of each label of the listing.


class _Wrong(Exception):
    """A mistake in the line that is being read."""


class _Section(NamedTuple):
    """What follows a `.procedure` or `.dictionary`."""

    line: int  # That of the directive.
    body: list[tuple[int, str]]  # Each line, with its number.


class _Jump(NamedTuple):
    """An operand that waits for its label to be placed."""

    at: int
    label: int
    line: int


class _Draft:
    """The words of a procedure, as far as they have been read."""

    def __init__(self) -> None:
        self.code: list[int] = []
        self.data: list[int] = []
        self.lines: list[int] = []
        self.jumps: list[_Jump] = []
        self.offsets: Offsets = {}

    def add_label(self, label: int) -> None:
        if self.offsets.setdefault(label, len(self.code)) != len(self.code):
            raise _Wrong("this label is used twice")

    def add_line_row(self, words: list[str]) -> None:
        match words:
            case [source, line, column, kind] if kind in LINE_KINDS:
                place = map(_integer, (source, line, column))
                self.lines += [len(self.code), *place, LINE_KINDS.index(kind)]
            case _:
                raise _Wrong(f".line takes a source, a line, a column and one of {', '.join(LINE_KINDS)}")


def _quoted(word: str) -> str:
    return f"`{shortened(word, LONGEST_QUOTED)}`"


def _integer(text: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,10}", text) or not ~LARGEST_INT <= int(text) <= LARGEST_INT:
        raise _Wrong(f"a whole number of 32 bits is needed, not {_quoted(text)}")
    return int(text)


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise _Wrong("this is not JSON") from None


def _with_kinds(name: str, words: list[str]) -> Iterator[tuple[str, str]]:
    """The kind and text of each operand of an instruction, with the count that a listing leaves out."""
    opcode = op.TABLE[_OPCODES[name]]
    fixed = len(opcode.kinds(0).removesuffix(Kind.COUNT))
    count = len(words) - fixed
    if count < 0 or (count and not opcode.is_counted):
        or_more = " or more" if opcode.is_counted else ""
        raise _Wrong(f"{name} takes {fixed} operands{or_more}, not {len(words)}")
    if opcode.is_counted:
        words = [*words[:fixed], str(count), *words[fixed:]]
    return zip(opcode.kinds(count), words, strict=True)


class _Assembler:
    """Reads the directives first, since instructions may name anything that those declare."""

    module: Module
    spellings: Spellings

    def __init__(self, text: str) -> None:
        self.lines = text.split("\n")
        self.line = 1  # The one being worked on, for errors.
        self.description: dict[str, Any] = {
            part: [] for part in (*DIRECTIVES.values(), "procedures", "dictionaries")
        }
        self.sections: dict[str, list[_Section]] = {"procedures": [], "dictionaries": []}

    def read_description(self) -> None:
        """Fill in `description`, and set aside the lines of each section."""
        section: _Section | None = None
        has_format = False
        for number, line in enumerate(map(str.strip, self.lines), 1):
            self.line = number
            word, _, rest = line.partition(" ")
            if not line or line.startswith("--"):
                continue
            if word == ".format" or not has_format:
                if word != ".format" or rest.strip() not in map(str, FORMATS_READ):
                    raise _Wrong(f"a listing for this Delta starts with `.format {FORMAT}`")
                has_format = True
            elif word == ".primary":
                self.description["primary"] = _integer(rest.strip())
            elif word in DIRECTIVES:
                self.description[DIRECTIVES[word]].append(_json(rest))
            elif word in (".procedure", ".dictionary"):
                section = self.open_section(word, _json(rest))
            elif section is None or (word.startswith(".") and word not in (".line", ".data")):
                raise _Wrong(f"unexpected {_quoted(word)}{suggestion(word, DIRECTIVES)}")
            else:
                section.body.append((number, line))

    def open_section(self, directive: str, head: Any) -> _Section:
        """Describe a procedure or dictionary as having no words yet."""
        if not isinstance(head, list):
            raise _Wrong(f"{directive} takes a JSON list")
        part, sizes = ("procedures", [0, 0, 0]) if directive == ".procedure" else ("dictionaries", [0])
        self.description[part].append(head + sizes)
        section = _Section(self.line, [])
        self.sections[part].append(section)
        return section

    def operand(self, kind: str, word: str) -> int:
        """The reverse of `Spellings.text`. A new literal is added to the module."""
        numbers = self.spellings.numbers_of(kind)
        if numbers is None or word.startswith("#"):
            return _integer(word.removeprefix("#"))
        if word in numbers:
            return numbers[word]
        is_literal = word[0] in '"-0123456789' or word in JSON_WORDS
        if not is_literal or kind not in _LITERAL_KINDS or not is_storable(value := _json(word)):
            raise _Wrong(f"there is no {_quoted(word)} for this operand{suggestion(word, numbers)}")
        if kind != Kind.NAME:
            self.module.statics.append(Static("constant", "", value))
            return ~(len(self.module.statics) - 1)
        if value not in self.module.strings:
            self.module.strings.append(value)
        return self.module.strings.index(value)

    def add_instruction(self, draft: _Draft, name: str, *words: str) -> None:
        if name not in _OPCODES:
            raise _Wrong(f"there is no instruction {_quoted(name)}{suggestion(name, _OPCODES)}")
        draft.code.append(_OPCODES[name])
        for kind, word in _with_kinds(name, list(words)):
            if kind == Kind.LABEL:
                draft.jumps.append(_Jump(len(draft.code), _integer(word.removeprefix("@")), self.line))
                draft.code.append(0)
            else:
                draft.code.append(self.operand(kind, word))

    def read_code(self, section: _Section) -> _Draft:
        """A procedure's words, with its jumps pointed at where their labels fell."""
        draft = _Draft()
        for number, line in section.body:
            self.line = number
            first, *rest = [word for word in _WORDS.findall(line) if not word.startswith("--")]
            if first == ".data":
                draft.data += map(_integer, rest)
            elif first == ".line":
                draft.add_line_row(rest)
            elif first.endswith(":"):
                draft.add_label(_integer(first.removesuffix(":")))
                if rest:
                    self.add_instruction(draft, *rest)
            else:
                self.add_instruction(draft, first, *rest)
        for jump in draft.jumps:
            self.line = jump.line
            if jump.label not in draft.offsets:
                raise _Wrong(f"no instruction has the label {jump.label}")
            draft.code[jump.at] = draft.offsets[jump.label]
        return draft

    def procedure(self, head: Procedure, section: _Section) -> tuple[Procedure, Offsets]:
        """The procedure, with the labels of its rules and rule tables moved to their new offsets."""
        self.spellings.enter(head.variables)
        draft = self.read_code(section)
        self.line = section.line
        procedure = head._replace(
            labels={name: draft.offsets[label] for name, label in head.labels.items()},
            code=array("i", draft.code),
            data=array("i", draft.data),
            lines=array("i", draft.lines),
        )
        for table in {each.operand("table") for each in procedure.instructions() if each.opcode == op.SCAN}:
            relabel_rule_table(procedure.data, table, draft.offsets)
        return procedure, draft.offsets

    def dictionary(self, head: Dictionary, section: _Section, offsets: list[Offsets]) -> Dictionary:
        """The dictionary, with its actions moved as the `offsets` of its procedure say."""
        data = array("i")
        for number, line in section.body:
            self.line = number
            if not line.startswith(".data"):
                raise _Wrong("a dictionary holds only .data")
            before_comment, _, _ = line.partition("--")
            _directive, *words = before_comment.split()
            data.extend(map(_integer, words))
        self.line = section.line
        if head.procedure >= 0:
            relabel_dictionary(data, offsets[head.procedure])
        return head._replace(data=data)

    def assemble(self, path: str) -> Module:
        """Make a module with no words from the description, and then fill in each section's."""
        self.read_description()
        with refusing_damage(path):
            self.module = module = module_from(self.description, lambda count: array("i"))
        self.spellings = Spellings(module)
        offsets = []
        try:
            for index, section in enumerate(self.sections["procedures"]):
                module.procedures[index], moved = self.procedure(module.procedures[index], section)
                offsets.append(moved)
            for index, section in enumerate(self.sections["dictionaries"]):
                module.dictionaries[index] = self.dictionary(module.dictionaries[index], section, offsets)
        except (LookupError, ValueError):
            raise _Wrong("a table here is malformed, or names a label that no instruction has") from None
        return module


def assemble(text: str, path: str) -> Module:
    """The module that a listing describes. Its code is verified when a machine loads it."""
    assembler = _Assembler(text)
    try:
        return assembler.assemble(path)
    except _Wrong as wrong:
        line = assembler.lines[assembler.line - 1]
        place = Place(path, assembler.line, len(line) - len(line.lstrip()) + 1)
        raise CompileError(Diagnostic("error", str(wrong), place, line)) from None
