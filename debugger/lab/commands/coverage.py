"""deltalab coverage: how often each rule was tried and applied, and where the time goes."""

import argparse
from collections import Counter

from debugger.lab.analysis.census import Census
from debugger.lab.analysis.program_under_study import Subject
from debugger.lab.analysis.timing import Sample, seconds_by_procedure
from debugger.lab.output.findings import (
    MOST_EXAMPLES,
    Findings,
    Table,
    counted,
    deliver,
    examples,
    output_form,
    percent,
)
from delta.base.errors import UsageError
from vm.base.errors import Fault

PLURALS = {"rule": "rules", "entry": "entries", "statement": "statements"}
MICROSECONDS_PER_SECOND = 1e6


def _rule_tables(census: Census, lists_unused_entries: bool) -> tuple[Table, Table, Table]:
    """The tables `rules`, `applied` and `unused`. The first has no title, as it only repeats the others."""
    catalogue = census.subject.catalogue
    everything, fired, unfired = [], [], []
    for usage in census.usages:
        site, tried, applied = usage.site, census.tried(usage), census.applied(usage)
        if applied or site.kind != "entry" or lists_unused_entries:
            place, text, words = catalogue.place(site), catalogue.text(site), examples(usage.words)
            everything.append([place, site.kind, site.procedure, tried, applied, usage.kept, words, text])
            if applied:
                fired.append([place, tried, applied, usage.kept, words, text])
            else:
                unfired.append([place, tried, text])
    details = ["tried", "applied", "kept", "examples", "rule"]
    return (
        Table("rules", "", ["place", "kind", "procedure", *details], everything),
        Table("applied", "Applied", ["place", *details], fired),
        Table("unused", "Never fired", ["place", "tried", "rule"], unfired),
    )


def _word_rows(census: Census) -> list[list[object]]:
    place = census.subject.catalogue.place
    return [
        [place(usage.site), word, times] for usage in census.usages for word, times in usage.words.items()
    ]


def _time_rows(census: Census, streams: list[int] | None, sample: Sample) -> list[list[object]]:
    """One for each procedure that ran, the slowest first."""
    seconds = seconds_by_procedure(census.subject, streams, sample.texts)
    calls, total = census.calls() + Counter(main=sample.seen), sum(seconds.values())
    rows: list[list[object]] = []
    for name in sorted(seconds, key=lambda name: -seconds[name]):
        for_each_utterance = MICROSECONDS_PER_SECOND * seconds[name] / len(sample.texts)
        rows.append([name, calls[name], percent(seconds[name], total), round(for_each_utterance, 2)])
    return rows


def _tables(
    census: Census, streams: list[int] | None, sample: Sample, arguments: argparse.Namespace
) -> list[Table]:
    """Those that the flags call for. The first is the one that CSV gives."""
    is_text, has_chosen = output_form(arguments) == "text", bool(arguments.rule)
    rules, applied, unused = _rule_tables(census, has_chosen or bool(arguments.table) or not is_text)
    if arguments.table == "rules":
        rules = rules._replace(title="Rules")
    counts = [rules, applied, unused] if is_text or arguments.table else [rules]
    words = Table("words", "Words", ["place", "word", "times"], _word_rows(census) if has_chosen else [])
    times = Table(
        "time",
        "Time by procedure, for each utterance and without the procedures that it calls",
        ["procedure", "calls", "percent", "microseconds"],
        [] if has_chosen else _time_rows(census, streams, sample),
    )
    return [words, *counts, times] if has_chosen and not is_text else [*counts, words, times]


def _summary(census: Census, utterances: int) -> tuple[dict[str, int], list[str]]:
    """How many sites of each kind applied, as figures and as lines."""
    errors = census.subject.error_count
    figures = {"utterances": utterances, "errors": errors}
    lines = [counted(utterances, "utterance") + (f", {errors:,} with errors" if errors else "")]
    for kind, plural in PLURALS.items():
        usages = [usage for usage in census.usages if usage.site.kind == kind]
        total, fired = len(usages), len([usage for usage in usages if census.applied(usage)])
        figures |= {plural: total, f"{plural}_applied": fired}
        if total:
            lines.append(
                f"{fired:,} of {counted(total, kind, plural)} applied ({percent(fired, total):.1f}%); "
                f"{total - fired:,} never fired"
            )
    return figures, lines


def run(arguments: argparse.Namespace) -> int:
    """Count how often each rule, entry and statement is tried and applied over all the input."""
    if arguments.table == "words" and not arguments.rule:
        raise UsageError("the table `words` needs --rule, to say which rule's words")
    subject = Subject(arguments.program, arguments)
    streams = [subject.column(name).stream for name in arguments.stream] or None
    chosen = {site for place in arguments.rule for site in subject.catalogue.find(place)}
    census, sample = Census(subject, streams, chosen, MOST_EXAMPLES), Sample()
    for utterance in subject.utterances():
        sample.offer(utterance.text)
        try:
            census.run(utterance.text)
        except Fault as fault:
            subject.complain(subject.locator.failure(census.machine, fault), utterance)
    tables = _tables(census, streams, sample, arguments)
    figures, summary = _summary(census, sample.seen)
    return deliver(Findings(tables, figures, summary, 1 if subject.error_count else 0), arguments)
