"""The rules, entries and statements of a program: where each is, in the code and in the source."""

import os
import re
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from delta.base import source_paths
from delta.base.errors import UsageError, suggestion
from delta.running.source_map import Locator, procedure_title
from vm.base.memory_layout import WORD_BITS
from vm.bytecode import opcodes as op
from vm.bytecode.module import ENTRY, LINE_ROW, RULE, STATEMENT, Instruction, Line, Procedure

MOST_LINES = 8  # Of one rule, as it is quoted.
# Whatever may hide a semicolon or a bracket, and then any other character.
SOURCE_PIECE = re.compile(r"""--.*|\['(?=\s)(?! ')|'\](?!')|'(?:[^'\\\n]|\\.)+'|"(?:[^"\\\n]|\\.)*"|.""")
_KINDS = {"rules": (RULE, "rule"), "dictionary": (ENTRY, "entry"), "proc": (STATEMENT, "statement")}
_PLACE = re.compile(r"(?:(.+?):)??(\d+)(?::(\d+))?")


class Site(NamedTuple):
    """A rule, an entry or a statement. Its code lies from address `start` to `end`."""

    start: int
    end: int
    kind: str
    procedure: str
    source: int
    line: int
    column: int


class Quote(NamedTuple):
    text: str  # On one line, and empty if the source has changed or gone.
    comment: str
    column: int  # Where it starts: for an action, at the test that leads to it.
    last_line: int
    shares_line: bool = False


class Catalogue:
    def __init__(self, locator: Locator) -> None:
        self.locator, self.module = locator, locator.module
        self.bodies: list[tuple[int, Procedure]] = locator.machine.bodies_placed()
        self._heads: dict[int, tuple[list[int], list[int]]] = {}
        self._sites: dict[int, Site | None] = {}
        self._quotes: dict[Site, Quote] = {}
        self._paths: dict[int, str] = {}
        self._fingerprints: dict[str, set[object]] = {}

    def _heads_of(self, start: int, procedure: Procedure) -> tuple[list[int], list[int]]:
        """The offset where each site starts, and that of its row in the line table."""
        if start not in self._heads:
            lines, kind = procedure.lines, _KINDS[procedure.kind][0]
            rows = [at for at in range(0, len(lines), LINE_ROW) if lines[at + LINE_ROW - 1] == kind]
            self._heads[start] = [lines[at] for at in rows], rows
        return self._heads[start]

    def _site(self, start: int, procedure: Procedure, index: int) -> Site:
        offsets, rows = self._heads_of(start, procedure)
        offset, source, line, column, _ = procedure.lines[rows[index] : rows[index] + LINE_ROW]
        end = offsets[index + 1] if index + 1 < len(offsets) else len(procedure.code)
        kind, title = _KINDS[procedure.kind][1], procedure_title(procedure)
        return Site(start + offset, start + end, kind, title, source, line, column)

    def at(self, address: int) -> Site | None:
        """None for the origin of the input, which no instruction made."""
        if address not in self._sites:
            start, procedure = self.locator.body_at(address)
            index = bisect_right(self._heads_of(start, procedure)[0], address - start) - 1
            self._sites[address] = self._site(start, procedure, index) if index >= 0 else None
        return self._sites[address]

    def sites_in(self, start: int, procedure: Procedure) -> Iterator[Site]:
        return (self._site(start, procedure, at) for at in range(len(self._heads_of(start, procedure)[0])))

    def instructions(self, site: Site) -> Iterator[tuple[int, Instruction]]:
        """With the address of each. Their operands are as compiled, not as placed."""
        start, procedure = self.locator.body_at(site.start)
        for instruction in procedure.instructions(site.start - start):
            if start + instruction.offset >= site.end:
                return
            yield start + instruction.offset, instruction

    def rows(self, site: Site) -> list[Line]:
        """The site's rows of the line table, with addresses for offsets."""
        start, procedure = self.locator.body_at(site.start)
        offsets, heads = self._heads_of(start, procedure)
        first = heads[bisect_right(offsets, site.start - start) - 1]
        found = []
        for at in range(first, len(procedure.lines), LINE_ROW):
            if start + procedure.lines[at] >= site.end:
                break
            found.append(Line(start + procedure.lines[at], *procedure.lines[at + 1 : at + LINE_ROW]))
        return found

    def path(self, source: int) -> str:
        """A file of the standard library is named as `include` names it."""
        if source not in self._paths:
            recorded = self.module.sources[source].path
            short = recorded.removeprefix(source_paths.LIBRARY_PREFIX)
            self._paths[source] = (
                short if short != recorded else source_paths.source_path(self.module, source)
            )
        return self._paths[source]

    def place(self, site: Site | Line) -> str:
        """With a column only for a site that follows another on its line."""
        place = f"{self.path(site.source)}:{site.line}"
        return (
            f"{place}:{self.quote(site).column}"
            if isinstance(site, Site) and self.quote(site).shares_line
            else place
        )

    def is_word_list(self, site: Site) -> bool:
        source = self.module.sources[site.source]
        return site.kind == "entry" and not source.path.endswith((".dl", ">"))

    def quote(self, site: Site) -> Quote:
        if site not in self._quotes:
            lines = (self.locator.source_lines(site.source) or [])[site.line - 1 : site.line - 1 + MOST_LINES]
            if not lines or self.is_word_list(site):
                self._quotes[site] = Quote(" ".join("".join(lines[:1]).split()), "", site.column, site.line)
            else:
                self._quotes[site] = _up_to_semicolon(lines, site)
        return self._quotes[site]

    def text(self, site: Site) -> str:
        return self.quote(site).text

    def fingerprint(self, site: Site) -> object:
        """What a site does, apart from its place and layout, so that two programs can be compared."""
        module, procedure = self.module, self.locator.body_at(site.start)[1]

        def meaning(kind: str, operand: int) -> object:
            match kind:
                case "n":
                    return module.strings[operand]
                case "f":
                    return module.field_names[operand]
                case "q":
                    return module.procedures[operand].name
                case "k":
                    return repr(module.templates[operand][1:])
                case "x":
                    return frozenset(module.strings[at] for at in _bits(procedure, operand))
                case "v" | "a" if operand < 0:
                    return repr(module.statics[~operand])
            return operand if kind in "id" else None

        found = []
        for _, each in self.instructions(site):
            found.append((each.opcode, *map(meaning, each.kinds, each.operands)))
            if site.kind == "rule" and op.TABLE[each.opcode].changes:
                break
        return tuple(found)

    def has_twin(self, procedure_name: str, fingerprint: object) -> bool:
        if procedure_name not in self._fingerprints:
            bodies = (body for body in self.bodies if procedure_title(body[1]) == procedure_name)
            sites = (site for body in bodies for site in self.sites_in(*body))
            self._fingerprints[procedure_name] = set(map(self.fingerprint, sites))
        return fingerprint in self._fingerprints[procedure_name]

    def find(self, place: str) -> list[Site]:
        """The sites that a user means by FILE:LINE, FILE:LINE:COLUMN, LINE, LABEL or BLOCK.LABEL."""
        found = _PLACE.fullmatch(place)
        if not found:
            return self._labelled(place)
        source, line = self._source_named(found[1]) if found[1] else 0, int(found[2])
        near = [
            site
            for start, procedure in self.bodies
            if source in procedure.lines[1::LINE_ROW]
            for site in self.sites_in(start, procedure)
            if site.source == source and site.start < site.end
        ]
        sites = [site for site in near if site.line == line] or [
            site for site in near if line - MOST_LINES < site.line < line <= self.quote(site).last_line
        ]
        if found[3]:
            columns = [self.quote(site).column for site in sites]
            chosen = max((each for each in columns if each <= int(found[3])), default=min(columns, default=0))
            sites = [site for site, column in zip(sites, columns, strict=True) if column == chosen]
        if not sites:
            closest = min(near, key=lambda site: abs(site.line - line), default=None)
            hint = f"; the nearest is at line {closest.line}" if closest else ""
            raise UsageError(f"there is no rule, entry or statement at {self.path(source)}:{line}{hint}")
        return sorted(sites, key=lambda site: (site.line, site.column, site.start))

    def _source_named(self, name: str) -> int:
        sources = range(len(self.module.sources))
        files = {at: os.path.realpath(source_paths.source_path(self.module, at)) for at in sources}
        endings = tuple(os.sep + os.path.normpath(each) for each in (name, f"{name}.dl"))
        found = [at for at in sources if name == self.path(at) or files[at] == os.path.realpath(name)]
        found = found or [at for at in sources if files[at].endswith(endings)]
        if not found:
            hint = suggestion(os.path.basename(name), map(os.path.basename, files.values()))
            raise UsageError(f"the program has no source file `{name}`{hint}")
        if len({files[at] for at in found}) > 1:
            raise UsageError(f"`{name}` could be {' or '.join(map(self.path, found))}")
        return found[0]

    def _labelled(self, name: str) -> list[Site]:
        labels = [
            (label, f"{procedure.name}.{label}", start + offset)
            for start, procedure in self.bodies
            for label, offset in procedure.labels.items()
        ]
        sites = [self.at(address) for *names, address in labels if name in names]
        if not sites:
            hint = (
                suggestion(name, [each[0] for each in labels]) or "; a rule's place is FILE:LINE or a label"
            )
            raise UsageError(f"no rule has the label `{name}`{hint}")
        return [site for site in sites if site]


def _bits(procedure: Procedure, start: int) -> Iterator[int]:
    for index, word in enumerate(procedure.data[start + 1 : start + 1 + procedure.data[start]]):
        yield from (index * WORD_BITS + bit for bit in range(word.bit_length()) if word >> bit & 1)


def _up_to_semicolon(lines: list[str], site: Site) -> Quote:
    start, comment = 0, ""
    kept: list[str] = []
    for number, line in enumerate(lines):
        for piece in SOURCE_PIECE.finditer(line):
            if piece[0] == ";" and number == 0 and piece.start() < site.column - 1:
                start, kept = piece.end(), []
            elif not piece[0].startswith("--"):
                kept.append(piece[0])
                if piece[0] == ";":
                    rest = line[piece.end() :].strip()
                    comment = rest[2:].strip() if rest.startswith("--") else ""
                    break
        if kept[-1:] == [";"]:
            break
        kept.append(" ")
    column = len(lines[0]) - len(lines[0][start:].lstrip()) + 1
    return Quote(" ".join("".join(kept).split()), comment, column, site.line + number, start > 0)
