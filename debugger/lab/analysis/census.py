"""Counts how often each rule, entry and statement is tried and applied, and on which words."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import attrs

from debugger.lab.analysis.program_under_study import Subject, Words, final_rank
from debugger.lab.analysis.rule_index import Catalogue
from debugger.lab.analysis.watching import entry_ends
from delta.observe.changes import ENTRY_LEFT, TOKEN_CHANGES
from delta.observe.code_map import Body, Site
from vm.base.errors import Fault
from vm.base.memory_layout import PAUSE_BEFORE
from vm.bytecode import opcodes as op
from vm.bytecode.module import MATCHED, TEST, Instruction
from vm.core import WatchedMachine


@attrs.define(eq=False)
class Usage:
    """Where a site's counts are to be read, and what has been seen of it."""

    site: Site
    tried_at: int
    applied_at: list[int]
    pointer: int | None  # A register that holds its place when it applies.
    kept: int = 0  # The times that it applied, and was not undone.
    words: dict[str, int] = attrs.Factory(dict)  # Some that it applied in, and how often.


def _first_pointer(change: Instruction) -> int:
    return change.operands_of(op.Kind.POINTER, op.Kind.POINTER_OUT)[0]


def _statement_usages(catalogue: Catalogue, body: Body) -> Iterator[Usage]:
    """Statements that test or change. A test counts as one with the action on its line."""

    def start_of_text(site: Site) -> tuple[int, int, int]:
        return site.head.source, site.head.line, catalogue.quote(site).column

    with_code = (site for site in body.sites() if site.start < site.end)
    for _, group in groupby(with_code, start_of_text):
        sites = list(group)
        first, last = sites[0], sites[-1]
        tests, matches = catalogue.addresses_of_rows(first, TEST), catalogue.addresses_of_rows(last, MATCHED)
        changes = [each for each in catalogue.instructions(last) if op.TABLE[each.opcode].changes]
        if tests or changes or len(sites) > 1:
            yield Usage(
                first,
                tried_at=tests[0] if tests else first.start,
                applied_at=[matches[0] if matches else last.start],
                pointer=_first_pointer(changes[0]) if changes else None,
            )


def _rule_usages(body: Body) -> Iterator[Usage]:
    """A rule applies when it makes its change."""
    for site in body.sites():
        usage = Usage(site, site.start, [], None)
        for each in body.instructions_between(site.start, site.end):
            if each.opcode in TOKEN_CHANGES:
                usage.applied_at, usage.pointer = [body.start + each.offset], _first_pointer(each)
        yield usage


def _usages(catalogue: Catalogue, machine: WatchedMachine) -> list[Usage]:
    """One for each site that is worth counting, in the order of the source."""
    found: list[Usage] = []
    entries: dict[Site | None, Usage] = {}
    for body in catalogue.code.bodies:
        if body.procedure.kind == "proc":
            found += _statement_usages(catalogue, body)
        elif body.procedure.kind == "rules":
            found += _rule_usages(body)
        else:
            entries |= {site: Usage(site, site.start, [], ENTRY_LEFT) for site in body.sites()}
    for address in entry_ends(catalogue.code, machine):
        entries[catalogue.at(address)].applied_at.append(address)
    found += entries.values()
    return sorted(
        found, key=lambda usage: (usage.site.head.source, usage.site.head.line, usage.site.head.column)
    )


class Census:
    """Runs texts on a machine of its own, as far as some streams need.

    It keeps to the `chosen` sites and notes all their words; with none, it notes so many for every site.
    """

    def __init__(
        self, subject: Subject, streams: list[int] | None, chosen: set[Site], most_words: int
    ) -> None:
        self.subject, self.machine = subject, subject.watched(streams)
        self.usages = _usages(subject.catalogue, self.machine)
        if chosen:
            self.usages = [usage for usage in self.usages if usage.site in chosen]
        self._most_words = math.inf if chosen else most_words
        self._applying_at = {address: usage for usage in self.usages for address in usage.applied_at}
        for address in self._applying_at:
            self.machine.set_watch(address, PAUSE_BEFORE)

    def tried(self, usage: Usage) -> int:
        count: int = self.machine.count(usage.tried_at)
        return count

    def applied(self, usage: Usage) -> int:
        return sum(map(self.machine.count, usage.applied_at))

    def _wants_words(self, usage: Usage) -> bool:
        return len(usage.words) < self._most_words

    def run(self, text: str) -> None:
        """Add a text to the counts. It may raise a Fault."""
        machine = self.machine
        kept: list[tuple[Usage, int | None]] = []  # With the mark where it applied, if its word is wanted.
        has_ended = machine.run(text)
        while not has_ended:
            usage = self._applying_at[machine.current_address()]
            kept.append((usage, self._place_of(usage) if self._wants_words(usage) else None))
            machine.undo_with(kept.pop)
            has_ended = machine.resume()
        needs_words = len(text.split()) > 1 and any(mark for _, mark in kept)
        words = Words(self.subject, machine) if needs_words else None
        for usage, mark in kept:
            usage.kept += 1
            if mark and self._wants_words(usage):
                word = text.strip()
                if words:
                    with contextlib.suppress(Fault):  # A statement's last match may have been at a lost mark.
                        word = words.texts[words.index(final_rank(machine, mark))]
                usage.words[word] = usage.words.get(word, 0) + 1

    def _place_of(self, usage: Usage) -> int:
        """The mark where a site is applying: that of its change, or else of the last match."""
        mark: int
        mark, _ = self.machine.match_position()
        if usage.pointer is not None:
            with contextlib.suppress(Fault):
                mark = self.machine.pointer(usage.pointer) or mark
        return mark

    def calls(self) -> Counter[str]:
        """How often each procedure was called, and each dictionary found an entry."""
        code, procedures = self.subject.catalogue.code, self.subject.module.procedures
        calls: Counter[str] = Counter()
        for address in self.machine.addresses_of({op.CALL}):
            callee = procedures[code.body_at(address).instruction_at(address).operand("procedure")]
            calls[callee.name] += self.machine.count(address)
        for usage in self.usages:
            if usage.site.kind == "entry":
                calls[usage.site.procedure] += self.tried(usage)
        return calls
