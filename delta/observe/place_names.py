"""The one reader of the places that users name. docs/debugger.md lists their forms."""

import os
import re
from typing import NamedTuple

from delta.base import source_paths
from delta.base.errors import UsageError, suggestion
from delta.observe.code_map import Body, CodeMap, Landmark, Site, Spot
from delta.observe.quoting import Quoter
from delta.observe.source_versions import Position, SourceBook
from vm.bytecode.module import Line

UNBOUNDED = 1 << 31  # As the last line or column of a region.
NUMBER = r"[0-9]{1,9}"
FORMS = "a place is a procedure, a rule's label, a file, or lines, as in `main, soft-c, 25, other.dl:7-9`"
_NUMBERED = re.compile(
    rf"""(?: (?P<owner> .+? ) \s* : \s* )??  (?: lines? \s+ )?
    (?P<first> {NUMBER} )  (?: \s* - \s* (?P<last> {NUMBER} ) | : (?P<column> {NUMBER} ) )?""",
    re.VERBOSE,
)
_SEPARATOR = re.compile(r"\s*,\s*|\s+in\s+")


class Region(NamedTuple):
    """A procedure, or some lines of a file's latest version, or those of the lines that are in a procedure.

    A region of one line may keep to some columns, to tell one rule from the others on that line.
    """

    procedure: str | None = None
    source: int | None = None
    first: int = 0
    last: int = UNBOUNDED
    first_column: int = 0
    last_column: int = UNBOUNDED

    @property
    def is_procedure(self) -> bool:
        return self.source is None

    @property
    def has_lines(self) -> bool:
        """False for a whole procedure or a whole file."""
        return self.last != UNBOUNDED

    def covers(self, body: Body, row: Line, book: SourceBook) -> bool:
        """Whether a row of a body's line table is inside."""
        if self.procedure not in (None, body.title):
            return False
        if self.is_procedure:
            return True
        source, line = book.position(row)
        is_in_columns = self.first_column <= row.column <= self.last_column
        return source == self.source and self.first <= line <= self.last and is_in_columns

    def holds(self, spot: Spot, landmark: Landmark, book: SourceBook) -> bool:
        """Whether a landmark is inside, or the statement that it belongs to starts there."""
        return self.covers(spot.body, landmark.line, book) or self.covers(spot.body, spot.line, book)

    def after_patch(self, book: SourceBook) -> "Region":
        """The same text in the latest version. On a line that was edited, columns no longer mean anything."""
        if self.source is None:
            return self
        first, last = book.moved(self.source, self.first), book.moved(self.source, self.last)
        moved = self._replace(source=book.latest(self.source), first=first.line, last=last.line)
        return moved if first.is_same else moved._replace(first_column=0, last_column=UNBOUNDED)

    def name(self, book: SourceBook) -> str:
        """As a user could write it."""
        name = self.procedure or book.path(self.source or 0)
        if not self.has_lines:
            return name
        if self.last > self.first:
            return f"{name}:{self.first}-{self.last}"
        return f"{name}:{self.first}:{self.first_column}" if self.first_column else f"{name}:{self.first}"


class _Start(NamedTuple):
    """Where a rule, entry or statement starts."""

    line: int  # In the latest version of its file.
    row: Line
    body: Body


class PlaceNames:
    """Reads places in the code that a machine has now. A wrong place raises UsageError.

    `regions` is what a command calls. `written` reads the words alone, and lets a line have no code.
    """

    def __init__(self, code: CodeMap, book: SourceBook, quoter: Quoter) -> None:
        self.book, self.quoter, self.module = book, quoter, book.locator.module
        self.bodies = [body for body in code.current_bodies() if not body.procedure.is_supplied]
        self.has_read_bare_line = False  # One with no file or procedure before it.

    # Names

    def procedure(self, name: str) -> Body | None:
        return next((body for body in self.bodies if body.title == name), None)

    def labels(self) -> set[str]:
        return {label for body in self.bodies for label in body.procedure.labels}

    def known_names(self, written: str) -> list[str]:
        """The procedures, labels and files that a user may mean. BLOCK.LABEL needs its dot written."""
        names = [*(body.title for body in self.bodies), *sorted(self.labels())]
        names += [os.path.basename(self.book.path(at)) for at in self._files()]
        if "." in written:
            names += [f"{body.title}.{label}" for body in self.bodies for label in body.procedure.labels]
        return names

    def main_file(self) -> int:
        """The file that a bare line number is in: the one compiled or, if that has no code, `main`'s."""
        compiled, main = self.book.latest(0), self.procedure("main")
        if main is None or self._home(main) == compiled or self._starts(Region(None, compiled)):
            return compiled
        return self._home(main)

    def _home(self, body: Body) -> int:
        return self.book.latest(body.line_at(body.start).source)

    def _files(self) -> list[int]:
        """The latest version of each source that is a file."""
        indexes = (index for index, source in enumerate(self.module.sources) if source.text is None)
        return list(dict.fromkeys(map(self.book.latest, indexes)))

    def file(self, name: str) -> int | None:
        """The file that a name means: by its path, as it is shown, or by its last parts, `.dl` or not."""
        if "\0" in name:
            return None
        paths = {at: os.path.realpath(source_paths.source_path(self.module, at)) for at in self._files()}
        endings = tuple(os.sep + os.path.normpath(each) for each in (name, f"{name}.dl"))
        found = [at for at, path in paths.items() if path == os.path.realpath(name)]
        found = found or [at for at in paths if self.book.path(at) == name]
        found = found or [at for at, path in paths.items() if path.endswith(endings)]
        if len({paths[at] for at in found}) > 1:
            raise UsageError(f"`{name}` could be {' or '.join(sorted(map(self.book.path, found)))}")
        return found[0] if found else None

    def labelled(self, name: str) -> list[Region]:
        """The rules that LABEL or BLOCK.LABEL means. Several blocks may use one label."""
        regions = []
        for body in self.bodies:
            for label, offset in body.procedure.labels.items():
                if name in (label, f"{body.title}.{label}"):
                    row = body.unit_line(body.start + offset)
                    source, line = self.book.position(row)
                    regions.append(self._at_column(Region(None, source, line, line), row.column))
        return regions

    def unknown(self, name: str) -> UsageError:
        """The error for a name that means nothing, with the likeliest that does."""
        if name == "main" and self.module.supplied_main():
            return UsageError("the program has no `main`; name one of its blocks, or a rule's label")
        known = self.known_names(name)
        hint = suggestion(name, known) or suggestion(os.path.basename(name), known) or f"; {FORMS}"
        return UsageError(f"the program has no procedure, rule or file `{name}`{hint}")

    def _named(self, name: str) -> list[Region]:
        """A name is a procedure's if it can be, then a label, and then a file's."""
        if self.procedure(name):
            return [Region(name)]
        if rules := self.labelled(name):
            return rules
        source = self.file(name)
        if source is None:
            raise self.unknown(name)
        return [Region(None, source)]

    # Reading

    def written(self, text: str) -> list[Region]:
        """As in `main, strip-prefix: 3-20, 25, other.dl: 4:9`.

        Bare lines go with the last name that had lines, or else with the main file.
        """
        regions: list[Region] = []
        owner, text = None, text.strip().removeprefix("in ").strip()
        for part in self._parts(text):
            if numbered := _NUMBERED.fullmatch(part):
                owner = numbered["owner"] or owner
                regions.append(self._numbered(owner, numbered))
            elif self._is_file(part):  # Its name may have spaces.
                regions += self._named(part)
            elif not part or ":" in part:
                raise UsageError(f"`{text}` is no place; {FORMS}")
            else:
                regions += [region for name in part.split() for region in self._named(name)]
        return regions

    def _is_file(self, name: str) -> bool:
        """Whether a name that would otherwise be taken apart is a file's."""
        return any(sign in name for sign in " ,:") and self.file(name) is not None

    def _parts(self, text: str) -> list[str]:
        """The places in a list. A comma or `in` parts them, unless it is in the name of a file."""
        numbered = _NUMBERED.fullmatch(text)
        if self._is_file((numbered and numbered["owner"]) or text):
            return [text]
        return _SEPARATOR.split(text)

    def _numbered(self, owner: str | None, numbers: re.Match[str]) -> Region:
        """The lines, and perhaps the column, of a file or procedure."""
        first, last = int(numbers["first"]), int(numbers["last"] or numbers["first"])
        if first > last:
            raise UsageError(f"the lines {first}-{last} are in the wrong order")
        if owner is None:
            self.has_read_bare_line = True
            region = Region(None, self.main_file(), first, last)
        elif body := self.procedure(owner):
            region = Region(owner, self._home(body), first, last)
            namesake = None if self._has_start_in(region) else self.file(owner)
            if namesake is not None:  # A file is often named after a procedure in it.
                region = Region(None, namesake, first, last)
        else:
            source = self.file(owner)
            region = Region(None, self._named(owner)[0].source if source is None else source, first, last)
        return self._at_column(region, int(numbers["column"])) if numbers["column"] else region

    def regions(self, text: str, moves_on: bool = False) -> list[Region]:
        """The places that a text names, each of which has code.

        A line in the middle of a rule or statement means the whole of it. A line with no code is refused,
        or with `moves_on` it stands for the next that has, as is usual for a breakpoint.
        """
        return [self._with_code(region, moves_on) for region in self.written(text)]

    def sites(self, text: str) -> list[Site]:
        """The rules, entries and statements at the places that a text names, in the order of the source."""
        found: list[Site] = []
        for region in self.regions(text):
            if region.source is None:
                bodies = [body for body in self.bodies if body.title == region.procedure]
                sites = [site for body in bodies for site in body.sites()]
            else:
                sites = self._sites_in(region)
            sites = [site for site in sites if site.start < site.end]
            if not sites:
                raise UsageError(f"there is no rule, entry or statement in {region.name(self.book)}")
            found += sorted(sites, key=lambda site: (site.head.source, site.head.line, site.head.column))
        return list(dict.fromkeys(found))

    def _sites_in(self, region: Region) -> list[Site]:
        """An entry is there if any statement of its action is. A block's header and `end` are no rules."""
        sites = []
        for _, row, body in self._starts(region):
            site = body.site_at(body.start + row.offset)
            if site and region.covers(body, row, self.book) and (site.kind != "rule" or site.head == row):
                sites.append(site)
        return sites

    # Lines

    def _versions_in(self, body: Body, source: int | None) -> set[int]:
        """The versions of a file that a body has code from."""
        return {each for each in body.sources if self.book.latest(each) == source}

    def _starts(self, region: Region) -> list[_Start]:
        """All that starts in a region's file and procedure, on whatever line, in the order of the text."""
        starts = []
        for body in self.bodies:
            versions = self._versions_in(body, region.source)
            if versions and region.procedure in (None, body.title):
                rows = (row for row in body.unit_lines() if row.source in versions)
                starts += [_Start(self.book.position(row).line, row, body) for row in rows]
        return sorted(starts, key=lambda start: (start.line, start.row.column))

    def _has_start_in(self, region: Region) -> bool:
        return any(region.first <= start.line <= region.last for start in self._starts(region))

    def _at_column(self, region: Region, column: int) -> Region:
        """Of the rules or statements on a region's one line, only the one that holds a column."""
        pieces: dict[int, int] = {}  # For the text between two semicolons: where it starts, and its code.
        for start in self._starts(region):
            if start.line == region.first:
                pieces.setdefault(self.quoter.statement(start.row).column, start.row.column)
        if len(pieces) < 2:
            return region
        chosen = max((each for each in pieces if each <= column), default=min(pieces))
        following = min((each for each in pieces if each > chosen), default=UNBOUNDED)
        return region._replace(first_column=pieces[chosen], last_column=following - 1)

    def _reaches(self, start: _Start, position: Position) -> bool:
        """Whether a rule, entry or statement goes on to a later line."""
        if (
            self.book.moved(start.row.source, self.quoter.statement(start.row).last_line).line
            >= position.line
        ):
            return True
        return any(self.book.position(row) == position for row in start.body.rows_of_unit(start.row))

    def _with_code(self, region: Region, moves_on: bool) -> Region:
        """The region itself if something starts in it, and otherwise the line that it stands for."""
        if region.source is None or not region.has_lines or self._has_start_in(region):
            return region
        starts = self._starts(region)
        earlier = [start for start in starts if start.line < region.first]
        if earlier and self._reaches(earlier[-1], Position(region.source, region.first)):
            line = earlier[-1].line
            return self._at_column(region._replace(first=line, last=line), earlier[-1].row.column)
        later = [start.line for start in starts if start.line > region.last]
        if moves_on and later and region.first == region.last:
            return region._replace(first=later[0], last=later[0])
        raise UsageError(self._lack_of_code(region, [start.line for start in starts]))

    def _lack_of_code(self, region: Region, lines: list[int]) -> str:
        """What to say of a region in which nothing starts, given the lines at which something does."""
        whose = f"`{region.procedure}`" if region.procedure else self.book.path(region.source or 0)
        if not lines:
            return f"{whose} has no rule, entry or statement"
        extent = f"its code is in lines {lines[0]}-{lines[-1]}"
        if region.last > region.first:
            return f"{whose} has no code in lines {region.first}-{region.last}; {extent}"
        if region.first > lines[-1]:
            return f"{whose} has no code from line {region.first} on; {extent}"
        nearest = min(lines, key=lambda line: abs(line - region.first))
        return (
            f"no rule, entry or statement starts at line {region.first} of {whose}; "
            f"the nearest is at line {nearest}"
        )
