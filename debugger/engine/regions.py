"""The procedures, files, lines and addresses that a user names."""

import re

from debugger.engine.breakpoints import Region
from debugger.engine.engine import Engine
from delta.base.errors import DeltaError, suggestion
from delta.observe.code_map import Body
from delta.observe.trace import sources_named
from delta.patching import prompt_code
from vm.bytecode import opcodes as op
from vm.bytecode.module import ENTRY, LINE_ROW, RULE, STATEMENT

ENTRIES_LISTED = 10
NUMBER = r"[0-9]{1,9}"
_LINES = re.compile(rf"({NUMBER})(?:\s*-\s*({NUMBER}))?")


class Places:
    def __init__(self, engine: Engine, source: int) -> None:
        self.engine, self.book, self.module = engine, engine.book, engine.module
        self.source = engine.book.latest(source)  # The file that a bare line number is in.
        current = {id(procedure) for procedure in self.module.procedures}
        self.bodies = [
            body
            for body in engine.code.bodies
            if id(body.procedure) in current and body.title != prompt_code.NAME
        ]

    def procedure(self, name: str) -> Body | None:
        return next((body for body in self.bodies if body.title == name), None)

    def labels(self) -> set[str]:
        return {label for body in self.bodies for label in body.procedure.labels}

    def tags(self) -> set[str]:
        return {
            self.module.strings[body.instruction_at(body.start + offset).operands[0]]
            for body in self.bodies
            for offset in body.offsets_of([op.TAG])
        }

    def file(self, name: str) -> int | None:
        found = {self.book.latest(source) for source in sources_named(self.module, name)}
        if len(found) > 1:
            raise DeltaError(f"{name} could be {' or '.join(sorted(map(self.book.path, found)))}")
        return found.pop() if found else None

    def unknown(self, name: str) -> DeltaError:
        known = [*(body.title for body in self.bodies), *self.labels(), *self.tags()]
        known += [each.path.rpartition("/")[2] for each in self.module.sources]
        return DeltaError(f"the program has no procedure, rule or file `{name}`{suggestion(name, known)}")

    def named(self, name: str) -> list[Region]:
        if self.procedure(name):
            return [Region(name)]
        rules = [
            self.book.position(body.line_at(body.start + body.procedure.labels[name]))
            for body in self.bodies
            if name in body.procedure.labels
        ]
        if rules:
            return [Region(None, source, line, line) for source, line in rules]
        if (source := self.file(name)) is None:
            raise self.unknown(name)
        return [Region(None, source)]

    def lines_with_code(self, region: Region) -> dict[int, int]:
        """For each line of a region's file that has code, the line where its statement starts."""
        found: dict[int, int] = {}
        for body in self.bodies:
            lines, start = body.procedure.lines, 0
            if region.procedure in (None, body.title):
                versions = {
                    each for each in set(lines[1::LINE_ROW]) if self.book.latest(each) == region.source
                }
                for row in body.procedure.line_rows() if versions else ():
                    if row.source in versions:
                        line = self.book.moved(row.source, row.line)[0]
                        if row.kind in (STATEMENT, RULE, ENTRY):
                            start = found[line] = line
                        elif 0 < start < line:
                            found.setdefault(line, start)
        return found

    def extent(self, body: Body) -> tuple[int, int, int]:
        """A procedure's file, and its first and last lines there. A dictionary's are its first entries."""
        rows = [row for row in body.procedure.line_rows() if row.kind in (STATEMENT, RULE, ENTRY)]
        source, first = self.book.position(rows[0] if rows else body.line_at(body.start))
        if body.procedure.kind == "dictionary":
            return source, first, first + ENTRIES_LISTED
        last = self.book.position(
            max(rows, key=lambda row: (row.kind == STATEMENT, row.offset), default=body.line_at(body.start))
        )[1]
        lines, header = (
            self.engine.locator.source_lines(source) or [],
            re.compile(rf"\b(proc|rules)\s+{re.escape(body.title)}(?![\w-])"),
        )
        return (
            source,
            next((at for at in range(min(first, len(lines)), 0, -1) if header.search(lines[at - 1])), first),
            last,
        )

    def regions(self, text: str) -> list[Region]:
        """As in `main, strip-prefix: 3-20, 25, other.dl: 4-9`. A bare range goes with the last name."""
        regions, owner = [], Region(None, self.source)
        for part in re.split(r"\s*,\s*|\s+in\s+", re.sub(r"^in\b\s*", "", text)) if text else ():
            name, colon, lines = map(str.strip, part.rpartition(":"))
            span = _LINES.fullmatch(re.sub(r"^lines?\s+", "", lines))
            if not part or (colon and not span):
                raise DeltaError("write places as in `in main, strip-prefix: 3-20, other.dl: 7`")
            if not span:
                regions += [region for name in part.split() for region in self.named(name)]
                continue
            if colon:
                owner = self.named(name)[0]
                if body := self.procedure(name):
                    owner = Region(name, self.book.latest(body.line_at(body.start).source))
            first, last = int(span[1]), int(span[2] or span[1])
            if first > last:
                raise DeltaError(f"the lines {first}-{last} are in the wrong order")
            regions.append(owner._replace(first=first, last=last))
        return regions

    def with_code(self, region: Region) -> Region:
        """A line with no statement of its own moves to the one that it continues, or else to the next."""
        if region.source is None or not region.first:
            return region
        lines = self.lines_with_code(region)
        later = min((line for line in lines if line >= region.first), default=None)
        if later is None or (later > region.last > region.first):
            span = (
                f"in lines {region.first}-{region.last}"
                if region.last > region.first
                else f"from line {region.first} on"
            )
            whose = f"`{region.procedure}`" if region.procedure else self.book.path(region.source)
            hint = f"; its code is in lines {min(lines)}-{max(lines)}" if lines else ""
            raise DeltaError(f"{whose} has no code {span}{hint}")
        return (
            region._replace(first=lines[later], last=lines[later]) if region.first == region.last else region
        )

    def address(self, text: str) -> int:
        """A number, or a procedure and an offset, as `disassemble` shows them."""
        found = re.fullmatch(rf"(?:(\S+?)\s*[@+]\s*)?({NUMBER})", text)
        if not found:
            raise DeltaError("write an address as `disassemble` shows it: 57, or main@12")
        body = self.procedure(found[1]) if found[1] else self.engine.code.body_at(int(found[2]))
        if body is None:
            raise self.unknown(found[1])
        address = int(found[2]) + (body.start if found[1] else 0)
        if address - body.start not in body.offsets_of(op.NAME_OF):
            raise DeltaError(f"no instruction starts at {text}")
        return address
