"""Turns a listing back into a module. Instructions may be added or removed, as offsets are only labels."""

import json
import re
from array import array
from typing import Any

from delta.base.errors import CompileError, Diagnostic, Place, refusing_damage, suggestion
from delta.modules.disassembler import DIRECTIVES, Spellings
from vm.base.c_types import Ints
from vm.bytecode import opcodes as op
from vm.bytecode.dlo_file import FORMAT, module_from
from vm.bytecode.lookup_tables import relabel_dictionary, relabel_rule_table
from vm.bytecode.module import LINE_KINDS, Dictionary, Module, Procedure, Static
from vm.bytecode.verify_description import is_storable

_WORDS = re.compile(r'"(?:[^"\\]|\\.)*"|--.*|\S+')
_OPCODES = {name: number for number, name in op.NAME_OF.items()}
Numbered = tuple[int, str]


class _Wrong(Exception):
    pass


def _integer(text: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,10}", text) or not -(1 << 31) <= int(text) < 1 << 31:
        raise _Wrong(f"a whole number of 32 bits is needed, not `{text[:20]}`")
    return int(text)


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise _Wrong("this is not JSON") from None


class _Assembler:
    def __init__(self, text: str) -> None:
        self.lines = text.split("\n")
        self.line = 1  # The one being worked on, for errors.
        self.description: dict[str, Any] = {
            part: [] for part in (*DIRECTIVES.values(), "procedures", "dictionaries")
        }
        self.bodies: dict[str, list[list[Numbered]]] = {"procedures": [], "dictionaries": []}

    def read_description(self) -> None:
        body: list[Numbered] | None = None
        has_format = False
        for self.line, line in enumerate(map(str.strip, self.lines), 1):  # noqa: B020
            word, _, rest = line.partition(" ")
            if not line or line.startswith("--"):
                continue
            if word == ".format" or not has_format:
                if word != ".format" or rest.strip() != str(FORMAT):
                    raise _Wrong(f"a listing for this Delta starts with `.format {FORMAT}`")
                has_format = True
            elif word == ".primary":
                self.description["primary"] = _integer(rest.strip())
            elif word[0] == "." and word[1:] in DIRECTIVES:
                self.description[DIRECTIVES[word[1:]]].append(_json(rest))
            elif word in (".procedure", ".dictionary"):
                part, head = "procedures" if word == ".procedure" else "dictionaries", _json(rest)
                if not isinstance(head, list):
                    raise _Wrong(f"{word} takes a JSON list")
                self.description[part].append([*head, *[0] * (3 if part == "procedures" else 1)])
                body = [(self.line, "")]
                self.bodies[part].append(body)
            elif body is None or (word[0] == "." and word not in (".line", ".data")):
                raise _Wrong(
                    f"unexpected `{word[:20]}`{suggestion(word, [f'.{each}' for each in DIRECTIVES])}"
                )
            else:
                body.append((self.line, line))

    def operand(self, kind: str, word: str) -> int:
        numbers = self.spellings.numbers.get(Spellings.table_for(kind))
        if numbers is None or word[0] == "#":
            return _integer(word.removeprefix("#"))
        if word not in numbers:
            is_literal = word[0] in '"-0123456789' or word in ("true", "false", "null")
            if not is_literal or kind not in "nva" or not is_storable(value := _json(word)):
                raise _Wrong(f"there is no `{word[:40]}` for this operand{suggestion(word, numbers)}")
            if kind != "n":
                self.module.statics.append(Static("constant", "", value))
                return ~(len(self.module.statics) - 1)
            self.module.strings += [value] * (value not in self.module.strings)
            return self.module.strings.index(value)
        return numbers[word]

    def instruction(self, words: list[str], code: list[int], jumps: list[tuple[int, int, int]]) -> None:
        if words[0] not in _OPCODES:
            raise _Wrong(f"there is no instruction `{words[0][:20]}`{suggestion(words[0], _OPCODES)}")
        opcode, operands = op.TABLE[_OPCODES[words[0]]], words[1:]
        fixed, _, repeated = opcode.kinds(1).partition("*")
        extra = len(operands) - len(fixed)
        if extra < 0 or (extra and not repeated):
            raise _Wrong(
                f"{words[0]} takes {len(fixed)} operands{' or more' * bool(repeated)}, not {len(operands)}"
            )
        operands[len(fixed) : len(fixed)] = [str(extra)] * bool(repeated)
        code.append(_OPCODES[words[0]])
        for kind, word in zip(fixed + "*" * bool(repeated) + repeated * extra, operands, strict=True):
            if kind == "L":
                jumps.append((len(code), _integer(word.removeprefix("@")), self.line))
            code.append(0 if kind == "L" else self.operand(kind, word))

    def procedure(self, head: Procedure, body: list[Numbered]) -> tuple[Procedure, dict[int, int]]:
        """The procedure, and the offset that each of its labels has now."""
        self.spellings.enter(head.variables)
        code: list[int] = []
        data: list[int] = []
        lines: list[int] = []
        jumps: list[tuple[int, int, int]] = []
        offsets: dict[int, int] = {}
        for self.line, line in body[1:]:
            words = [word for word in _WORDS.findall(line) if not word.startswith("--")]
            if words[0] == ".data":
                data += map(_integer, words[1:])
            elif words[0] == ".line":
                if len(words) != 5 or words[4] not in LINE_KINDS:
                    raise _Wrong(f".line takes a source, a line, a column and one of {', '.join(LINE_KINDS)}")
                lines += [len(code), *map(_integer, words[1:4]), LINE_KINDS.index(words[4])]
            else:
                if words[0].endswith(":") and offsets.setdefault(
                    _integer(words.pop(0)[:-1]), len(code)
                ) != len(code):
                    raise _Wrong("this label is used twice")
                if words:
                    self.instruction(words, code, jumps)
        for at, label, self.line in jumps:
            if label not in offsets:
                raise _Wrong(f"no instruction has the label {label}")
            code[at] = offsets[label]
        self.line = body[0][0]
        labels = {name: offsets[at] for name, at in head.labels.items()}
        procedure = head._replace(
            labels=labels, code=array("i", code), data=array("i", data), lines=array("i", lines)
        )
        for table in {
            each.operands[each.kinds.index("X")] for each in procedure.instructions() if "X" in each.kinds
        }:
            relabel_rule_table(procedure.data, table, offsets)
        return procedure, offsets

    def dictionary(self, head: Dictionary, body: list[Numbered], offsets: list[dict[int, int]]) -> Dictionary:
        data: Ints = array("i")
        for self.line, line in body[1:]:
            if not line.startswith(".data"):
                raise _Wrong("a dictionary holds only .data")
            data.extend(map(_integer, line.partition("--")[0].split()[1:]))
        self.line = body[0][0]
        if head.procedure >= 0:
            relabel_dictionary(data, offsets[head.procedure])
        return head._replace(data=data)

    def assemble(self, path: str) -> Module:
        self.read_description()
        with refusing_damage(path):
            self.module = module = module_from(self.description, lambda count: array("i"))
        self.spellings = Spellings(module)
        try:
            made = [
                self.procedure(*pair)
                for pair in zip(module.procedures, self.bodies["procedures"], strict=True)
            ]
            module.procedures, offsets = [each[0] for each in made], [each[1] for each in made]
            tables = zip(module.dictionaries, self.bodies["dictionaries"], strict=True)
            module.dictionaries = [self.dictionary(*pair, offsets) for pair in tables]
        except (LookupError, ValueError):
            raise _Wrong("a table here is malformed, or names a label that no instruction has") from None
        return module


def assemble(text: str, path: str) -> Module:
    """The module's code is verified when a machine loads it."""
    assembler = _Assembler(text)
    try:
        return assembler.assemble(path)
    except _Wrong as wrong:
        line = assembler.lines[assembler.line - 1]
        place = Place(path, assembler.line, len(line) - len(line.lstrip()) + 1)
        raise CompileError(Diagnostic("error", str(wrong), place, line)) from None
