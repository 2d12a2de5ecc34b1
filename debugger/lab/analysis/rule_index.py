"""The rules, entries and statements of a program, as deltalab names, quotes and compares them."""

from collections.abc import Iterator
from functools import cached_property

from delta.observe.code_map import CodeMap, Site
from delta.observe.place_names import PlaceNames
from delta.observe.quoting import Quote, Quoter
from delta.observe.source_versions import SourceBook, shown_name
from delta.running.source_map import Locator
from vm.base.memory_layout import WORD_BITS
from vm.bytecode import opcodes as op
from vm.bytecode.module import Instruction, Line, Procedure


class Catalogue:
    """The sites of one module. Its addresses hold for every machine that loads that module."""

    def __init__(self, locator: Locator) -> None:
        self.locator, self.module = locator, locator.module
        self.code, self.quoter = CodeMap(locator.machine), Quoter(locator)
        self._paths: dict[int, str] = {}
        self._fingerprints: dict[str, set[object]] = {}  # By procedure.

    @cached_property
    def _place_names(self) -> PlaceNames:
        return PlaceNames(self.code, SourceBook(self.locator), self.quoter)

    def find(self, place: str) -> list[Site]:
        """The sites at a place that a user has named. There is at least one, or else a UsageError."""
        return self._place_names.sites(place)

    def at(self, address: int) -> Site | None:
        return self.code.site_at(address)

    def instructions(self, site: Site) -> Iterator[Instruction]:
        return self.code.body_at(site.start).instructions_between(site.start, site.end)

    def rows(self, site: Site) -> list[Line]:
        return self.code.body_at(site.start).rows_of_site(site)

    def addresses_of_rows(self, site: Site, kind: int) -> list[int]:
        """Where the site has a row of one kind in the line table."""
        start = self.code.body_at(site.start).start
        return [start + row.offset for row in self.rows(site) if row.kind == kind]

    def line_place(self, row: Line) -> str:
        """As FILE:LINE."""
        if row.source not in self._paths:
            self._paths[row.source] = shown_name(self.module, row.source)
        return f"{self._paths[row.source]}:{row.line}"

    def place(self, site: Site) -> str:
        """As FILE:LINE, with a column only for a site that follows another on its line."""
        place, quote = self.line_place(site.head), self.quote(site)
        return f"{place}:{quote.column}" if quote.shares_line else place

    def quote(self, site: Site) -> Quote:
        return self.quoter.statement(site.head)

    def text(self, site: Site) -> str:
        return self.quote(site).text

    def fingerprint(self, site: Site) -> object:
        """What a site does, apart from its place and layout, so that two programs can be compared."""
        procedure, found = self.code.body_at(site.start).procedure, []
        for each in self.instructions(site):
            operands = zip(each.kinds, each.operands, strict=True)
            found.append((each.opcode, *(self._meaning(procedure, *operand) for operand in operands)))
            if site.kind == "rule" and op.TABLE[each.opcode].changes:  # The rest belongs to the block.
                break
        return tuple(found)

    def _meaning(self, procedure: Procedure, kind: str, operand: int) -> object:
        """An operand in terms that do not depend on the rest of the module; None for a register or label."""
        module = self.module
        match kind:
            case op.Kind.NAME:
                return module.strings[operand]
            case op.Kind.FIELD:
                return module.field_names[operand]
            case op.Kind.PROCEDURE:
                return module.procedures[operand].name
            case op.Kind.TEMPLATE:
                template = module.templates[operand]
                return template.name, repr(template.settings)
            case op.Kind.NAME_SET:
                return frozenset(module.strings[number] for number in _members(procedure, operand))
            case op.Kind.VALUE | op.Kind.ARGUMENT if operand < 0:
                return repr(module.statics[~operand])
            case op.Kind.INTEGER | op.Kind.DIRECTION:
                return operand
        return None

    def has_twin(self, procedure_name: str, fingerprint: object) -> bool:
        """Whether some site of a procedure does what one in another program does."""
        if procedure_name not in self._fingerprints:
            bodies = (body for body in self.code.bodies if body.title == procedure_name)
            sites = [site for body in bodies for site in body.sites()]
            if (division := self.code.division()) and division.procedure == procedure_name:
                sites.append(division)
            self._fingerprints[procedure_name] = set(map(self.fingerprint, sites))
        return fingerprint in self._fingerprints[procedure_name]


def _members(procedure: Procedure, start: int) -> Iterator[int]:
    """The string numbers in a set of names, which is stored as a count of words and then a bit for each."""
    count = procedure.data[start]
    for index, word in enumerate(procedure.data[start + 1 : start + 1 + count]):
        for bit in range(word.bit_length()):
            if word & (1 << bit):
                yield index * WORD_BITS + bit
