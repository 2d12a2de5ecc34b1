"""What a user may name in the debugger, besides the places that every command knows."""

import re
from itertools import pairwise

from debugger.engine.engine import Engine
from delta.base.errors import UsageError
from delta.observe.code_map import Body
from delta.observe.place_names import NUMBER, PlaceNames, Region
from delta.patching import prompt_code
from delta.syntax.lexer import tokens_of
from vm.bytecode import opcodes as op
from vm.bytecode.module import STATEMENT

ENTRIES_LISTED = 10
_ADDRESS = re.compile(rf"(?:(?P<procedure>\S+?)\s*[@+]\s*)?(?P<number>{NUMBER})")


class Places(PlaceNames):
    """The places in an engine's program as it is now, with its tags and addresses. Typed code has none."""

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine.code, engine.book, engine.quoter)
        self._code = engine.code
        self.bodies = [body for body in self.bodies if body.title != prompt_code.NAME]

    def tags(self) -> set[str]:
        return {
            self.module.strings[body.instruction_at(body.start + offset).operand("name")]
            for body in self.bodies
            for offset in body.offsets_of([op.TAG])
        }

    def known_names(self, written: str) -> list[str]:
        return [*super().known_names(written), *sorted(self.tags())]

    def extent(self, body: Body) -> Region:
        """A procedure's lines, from its header to its `end`. A dictionary's are its first entries."""
        rows = body.unit_lines() or [body.line_at(body.start)]
        source, first = self.book.position(rows[0])
        if body.procedure.kind == "dictionary":
            return Region(None, source, first, first + ENTRIES_LISTED)
        statements = [row for row in rows if row.kind == STATEMENT] or rows
        header = self._header_line(body.title, source, first)
        return Region(None, source, header, self.book.position(statements[-1]).line)

    def _header_line(self, name: str, source: int, first: int) -> int:
        """The line that declares a procedure, which is at or before that of its first statement."""
        lines = (self.book.locator.source_lines(source) or [])[:first]
        for number in range(len(lines), 0, -1):
            words = [token.value for token in tokens_of(lines[number - 1]) if token.type == "NAME"]
            if {("proc", name), ("rules", name)} & set(pairwise(words)):
                return number
        return first

    def address(self, text: str) -> int:
        """A number, or a procedure and an offset, as `disassemble` shows them."""
        found = _ADDRESS.fullmatch(text)
        if not found:
            raise UsageError("write an address as `disassemble` shows it: 57, or main@12")
        name, number = found["procedure"], int(found["number"])
        body = self.procedure(name) if name else self._code.body_at(number)
        if body is None:
            raise self.unknown(name)
        offset = number if name else number - body.start
        if offset not in body.offsets_of(op.NAME_OF):
            raise UsageError(f"no instruction starts at {text}")
        return body.start + offset

    def first_address(self, text: str) -> int:
        """An address, or where the code at a place starts. A bare number is an address here."""
        return self.address(text) if _ADDRESS.fullmatch(text) else self.sites(text)[0].start
