"""deltalab coverage: how often each rule was tried and applied, and where the time goes."""

import argparse
import contextlib
import time
from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import attrs

from debugger.lab.analysis.derivation import TOKEN_CHANGES, entry_ends, run_to_pause
from debugger.lab.analysis.program_under_study import Subject, Words, final_rank, shortened
from debugger.lab.analysis.rule_index import Site
from debugger.lab.output.findings import Findings, Table, counted, deliver, output_form, percent
from delta.base.errors import UsageError
from delta.running.source_map import procedure_title
from vm.base.c_types import reals
from vm.base.errors import Fault
from vm.base.memory_layout import PAUSE_BEFORE
from vm.bytecode import opcodes as op
from vm.bytecode.module import MATCHED, TEST
from vm.core import WatchedMachine

EXAMPLES = 3
TIMED_CHARACTERS = 20_000  # Of input, spread over the whole.
TIMED_ROUNDS = 3  # The quickest counts, so that other work on the computer disturbs the figures less.
KINDS = {"rule": "rules", "entry": "entries", "statement": "statements"}


@attrs.define(eq=False)
class Usage:
    site: Site
    tried_at: int
    applied_at: list[int]
    pointer: int | None  # A register that holds its place when it applies.
    kept: int = 0
    room: float = EXAMPLES
    words: dict[str, int] = attrs.Factory(dict)


def _statement_usages(subject: Subject, sites: Iterator[Site]) -> Iterator[Usage]:
    """Statements that test or change. A test counts as one with the action on its line."""
    catalogue = subject.catalogue
    with_code = (site for site in sites if site.start < site.end)
    for _, grouped in groupby(with_code, lambda site: (site.source, site.line, catalogue.quote(site).column)):
        group = list(grouped)
        tests = [row.offset for row in catalogue.rows(group[0]) if row.kind == TEST]
        matches = [row.offset for row in catalogue.rows(group[-1]) if row.kind == MATCHED]
        changes = [each for _, each in catalogue.instructions(group[-1]) if op.TABLE[each.opcode].changes]
        if tests or changes or len(group) > 1:
            pointer = changes[0].operands[changes[0].kinds.lower().index("p")] if changes else None
            yield Usage(group[0], [*tests, group[0].start][0], matches[:1] or [group[-1].start], pointer)


def _usages(subject: Subject, machine: WatchedMachine) -> list[Usage]:
    catalogue = subject.catalogue
    found: dict[Site | None, Usage] = {}
    for start, procedure in catalogue.bodies:
        sites = catalogue.sites_in(start, procedure)
        if procedure.kind == "proc":
            found |= {usage.site: usage for usage in _statement_usages(subject, sites)}
        else:
            found |= {site: Usage(site, site.start, [], 0) for site in sites}
    for address in entry_ends(subject, machine):
        found[catalogue.at(address)].applied_at.append(address)
    for start, procedure in catalogue.bodies:
        if procedure.kind == "rules":
            for each in procedure.instructions():
                if each.opcode in TOKEN_CHANGES and (usage := found.get(catalogue.at(start + each.offset))):
                    usage.applied_at, usage.pointer = [start + each.offset], each.operands[1]
    return sorted(found.values(), key=lambda usage: (usage.site.source, usage.site.line, usage.site.column))


class Census:
    def __init__(self, subject: Subject, streams: list[int] | None, chosen: list[Site]) -> None:
        self.subject, self.machine = subject, subject.watched(streams)
        self.usages = _usages(subject, self.machine)
        if chosen:
            self.usages = [usage for usage in self.usages if usage.site in chosen]
            for usage in self.usages:
                usage.room = float("inf")
        self._at = {address: usage for usage in self.usages for address in usage.applied_at}
        for address in self._at:
            self.machine.set_watch(address, PAUSE_BEFORE)

    def run(self, text: str) -> None:
        machine = self.machine
        kept: list[tuple[Usage, int]] = []
        forget, ended = kept.pop, run_to_pause(machine, text)
        while not ended:
            usage = self._at[machine.current_address()]
            kept.append((usage, self._mark(usage) if len(usage.words) < usage.room else 0))
            machine.undo_with(forget)
            ended = machine.resume()
        words = None
        for usage, mark in kept:
            usage.kept += 1
            if mark and len(usage.words) < usage.room:
                word = text.strip()
                if len(word.split(None, 1)) > 1:
                    words = words or Words(self.subject, machine)
                    with contextlib.suppress(Fault):  # A statement's last match may have been at a lost mark.
                        word = words.texts[words.index(final_rank(machine, mark))]
                usage.words[word] = usage.words.get(word, 0) + 1

    def _mark(self, usage: Usage) -> int:
        mark: int = self.machine.match_position()[0]
        if usage.pointer is not None:
            with contextlib.suppress(Fault):
                mark = self.machine.pointer(usage.pointer) or mark
        return mark

    def calls(self) -> Counter[str]:
        machine, module = self.machine, self.subject.module
        calls: Counter[str] = Counter()
        for address in machine.addresses_of({op.CALL}):
            calls[module.procedures[machine.word(address + 1)].name] += machine.count(address)
        for usage in self.usages:
            if usage.site.kind == "entry":
                calls[usage.site.procedure] += machine.count(usage.tried_at)
        return calls


class Sample:
    """Utterances at even steps through input of any length."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self.seen = self.size = 0
        self.stride = 1

    def offer(self, text: str) -> None:
        if self.seen % self.stride == 0:
            self.texts.append(text)
            self.size += len(text)
            if self.size > TIMED_CHARACTERS:
                self.texts, self.stride = self.texts[::2], 2 * self.stride
                self.size = sum(map(len, self.texts))
        self.seen += 1


def seconds_by_procedure(subject: Subject, streams: list[int] | None, texts: list[str]) -> dict[str, float]:
    """Each procedure's own time. What watching adds is found by running unwatched too, and is taken off."""
    clock, plain, watched = time.perf_counter, subject.runner.machine, subject.watched(streams)
    plain.want(streams, False)
    bodies, rounds, unwatched = subject.catalogue.bodies, [], []
    for _ in range(TIMED_ROUNDS):
        totals, seconds = reals(3 * len(bodies)), 0.0
        for text in texts:
            with contextlib.suppress(Fault):
                watched.lay_out(text)
                watched.enter_main()
                watched.resume_timed(clock, totals)
                plain.lay_out(text)
                plain.enter_main()
                start = clock()
                plain.resume()
                seconds += clock() - start
        rounds.append(list(totals))
        unwatched.append(seconds)
    reading = min(-clock() + clock() for _ in range(1000))
    least = [min(values) for values in zip(*rounds, strict=True)]
    own = [max(0.0, least[at] - reading * least[at + 2]) for at in range(0, len(least), 3)]
    steps = least[1::3]
    # No procedure can be left with less than a third of the time that its instructions take on average.
    each_step, average = max(0.0, sum(own) - min(unwatched)), min(unwatched)
    own = [
        max(t - each_step * n / sum(steps), average * n / sum(steps) / 3) if n else 0
        for t, n in zip(own, steps, strict=True)
    ]
    found: dict[str, float] = {}
    for (_, procedure), seconds in zip(bodies, own, strict=True):
        if seconds:
            name = procedure_title(procedure)
            found[name] = found.get(name, 0.0) + seconds * min(unwatched) / sum(own)
    return found


def _rule_tables(census: Census, lists_entries: bool) -> list[Table]:
    catalogue, count = census.subject.catalogue, census.machine.count
    everything, fired, unfired = [], [], []
    for usage in census.usages:
        site, tried, applied = usage.site, count(usage.tried_at), sum(map(count, usage.applied_at))
        if applied or site.kind != "entry" or lists_entries:
            place, text = catalogue.place(site), catalogue.text(site)
            examples = [shortened(word, 24) for word in list(usage.words)[:EXAMPLES]]
            everything.append([place, site.kind, site.procedure, tried, applied, usage.kept, examples, text])
            if applied:
                fired.append([place, tried, applied, usage.kept, examples, text])
            else:
                unfired.append([place, tried, text])
    columns = ["place", "kind", "procedure", "tried", "applied", "kept", "examples", "rule"]
    return [
        Table("rules", "", columns, everything),
        Table("applied", "Applied", ["place", *columns[3:]], fired),
        Table("unused", "Never fired", ["place", "tried", "rule"], unfired),
    ]


def run(arguments: argparse.Namespace) -> int:
    if arguments.table == "words" and not arguments.rule:
        raise UsageError("the table `words` needs --rule, to say which rule's words")
    subject = Subject(arguments.program, arguments)
    streams = [subject.column(name).stream for name in arguments.stream] or None
    chosen = [site for place in arguments.rule for site in subject.catalogue.find(place)]
    census, sample = Census(subject, streams, chosen), Sample()
    for utterance in subject.utterances():
        sample.offer(utterance.text)
        try:
            census.run(utterance.text)
        except Fault as fault:
            subject.complain(subject.failure(census.machine, fault), utterance)
    is_text = output_form(arguments) == "text"
    tables = _rule_tables(census, bool(chosen or arguments.table) or not is_text)
    if arguments.table == "rules":
        tables[0] = tables[0]._replace(title="Rules")
    elif not is_text and not arguments.table:
        tables = tables[:1]
    place = subject.catalogue.place
    words = [[place(u.site), *pair] for u in census.usages if chosen for pair in u.words.items()]
    tables.insert(
        0 if chosen and not is_text else len(tables),
        Table("words", "Words", ["place", "word", "times"], words),
    )
    seconds = {} if chosen else seconds_by_procedure(subject, streams, sample.texts)
    calls, total = census.calls() + Counter(main=sample.seen), sum(seconds.values())
    times = [
        [name, calls[name], percent(each, total), round(1e6 * each / len(sample.texts), 2)]
        for name, each in sorted(seconds.items(), key=lambda pair: -pair[1])
    ]
    title = "Time by procedure, for each utterance and without the procedures that it calls"
    tables.append(Table("time", title, ["procedure", "calls", "percent", "microseconds"], times))
    figures: dict[str, int] = {"utterances": sample.seen, "errors": subject.error_count}
    summary = [
        counted(sample.seen, "utterance")
        + f", {subject.error_count:,} with errors" * bool(subject.error_count)
    ]
    for kind, plural in KINDS.items():
        usages = [usage for usage in census.usages if usage.site.kind == kind]
        fired = sum(any(map(census.machine.count, usage.applied_at)) for usage in usages)
        figures |= {plural: len(usages), f"{plural}_applied": fired}
        if usages:
            share, rest = percent(fired, len(usages)), len(usages) - fired
            summary.append(
                f"{fired:,} of {counted(len(usages), kind, plural)} applied ({share:.1f}%); "
                f"{rest:,} never fired"
            )
    return deliver(Findings(tables, figures, summary, int(subject.error_count > 0)), arguments)
