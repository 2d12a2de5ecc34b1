"""What became of one rule, entry or statement in a text, as `deltalab why --rule` tells it."""

from typing import Any

from debugger.lab.analysis.derivation import Recorder
from debugger.lab.analysis.rule_index import Catalogue
from debugger.lab.analysis.why_not import Prober, Trial
from debugger.lab.output.findings import counted
from delta.base.terminal import printable, width_of
from delta.observe.code_map import Site
from delta.observe.quoting import Item

MOST_NEAR_MISSES = 8
MOST_PLAIN_FAILURES = 3  # Shown when none came nearer than the others.


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def _verdict(catalogue: Catalogue, site: Site, trial: Trial) -> str:
    """What happened at one place."""
    winner = (
        f"{catalogue.place(trial.winner)}  {catalogue.text(trial.winner)}".rstrip() if trial.winner else ""
    )
    if trial.reason:
        return f"{trial.reason}, by {winner}" if winner else trial.reason
    if trial.is_inside:
        return f"it would match, but this place was taken as part of the focus of {winner}"
    if trial.winner and trial.winner != site:
        which = "an earlier rule" if trial.winner.start < site.start else "a rule with a longer focus"
        return f"it matches, but {which} took the place: {winner}"
    done = "it applied" if site.kind == "rule" else "its test succeeded"
    return f"{done}, but a test around it then failed, which undid that" if trial.is_undone else done


def _near_misses(site: Site, trials: list[Trial]) -> list[Trial]:
    """The failures that tell something: where the focus fitted, or else those that got furthest."""
    failures = [trial for trial in trials if trial.reason]
    if with_tokens := [trial for trial in failures if trial.has_tokens]:
        return with_tokens
    least = min((trial.progress for trial in failures), default=0)
    if further := [trial for trial in failures if trial.progress > least]:
        return further
    never_inserts = len(failures) == len(trials) and any(trial.has_focus for trial in failures)
    return failures[:MOST_PLAIN_FAILURES] if site.kind != "rule" or never_inserts else []


def _worth_showing(site: Site, trials: list[Trial]) -> tuple[list[Trial], int]:
    """The matches and the nearest misses, each once and in order; and how many near misses are left out."""
    lasting = [trial for trial in trials if not trial.is_undone or trial.reason is None]
    if any(trial.has_focus or trial.reason is None for trial in lasting):
        trials = lasting
    distinct = {(trial.where, trial.reason, trial.winner, trial.is_undone): trial for trial in trials}
    trials = list(distinct.values())
    near = _near_misses(site, trials)
    nearest = sorted(near, key=lambda trial: -trial.progress)[:MOST_NEAR_MISSES]
    return [trial for trial in trials if trial.reason is None or trial in nearest], len(near) - len(nearest)


def _conclusion(site: Site, trials: list[Trial], runs: int, kept: int) -> str:
    """The sum of it, for a site whose code ran so many times, and of which so many steps lasted."""
    if site.kind == "rule":
        if kept:
            return f"It applied {_times(kept)}."
        if not trials:
            return f"It was never tried: `{site.procedure}` did not run on any of this text."
        if not any(trial.has_focus for trial in trials):
            return f"It did not apply: its focus matches nowhere that `{site.procedure}` ran."
        return "It did not apply."
    if site.kind == "entry":
        if kept:
            return "It was used."
        if not runs:
            return f"No `find` looked up its spelling in `{site.procedure}`."
        return "It was found but not used: its condition or action failed, or a test around it did."
    if not runs:
        return f"It was never reached in `{site.procedure}`."
    if trials:
        matches = [trial for trial in trials if trial.reason is None]
        return f"Its test was tried {_times(len(trials))}, and succeeded {_times(len(matches))}."
    return f"It ran {_times(runs)}."


def _item_record(catalogue: Catalogue, item: Item) -> dict[str, Any]:
    return {
        "place": catalogue.line_place(item.start),
        "column": item.start.column,
        "length": item.length,
        "line": catalogue.locator.source_line(item.start),
    }


def _trial_record(catalogue: Catalogue, site: Site, trial: Trial) -> dict[str, Any]:
    rival = trial.winner if trial.winner != site else None
    return {
        "at": trial.where,
        "matched": trial.reason is None,
        "verdict": _verdict(catalogue, site, trial),
        "taken_by": catalogue.place(rival) if rival else None,
        "item": _item_record(catalogue, trial.item) if trial.item else None,
    }


def outcome_record(site: Site, recorder: Recorder, text: str) -> dict[str, Any]:
    """Probe a site on the text that a recorder has run, and give the outcome as JSON has it."""
    prober, catalogue = Prober(recorder.subject, site), recorder.subject.catalogue
    trials = prober.run(text)
    shown, left_out = _worth_showing(site, trials)
    kept = [step for step in recorder.steps if step.site == site]
    return {
        "place": catalogue.place(site),
        "rule": catalogue.text(site),
        "conclusion": _conclusion(site, trials, prober.machine.count(site.start), len(kept)),
        "attempts": [_trial_record(catalogue, site, trial) for trial in shown],
        "attempts_left_out": left_out,
    }


def _underlined(item: dict[str, Any]) -> list[str]:
    """An item's line of source, and carets under the item."""
    line, start = item["line"].replace("\t", " "), item["column"] - 1
    lead = f"      {item['place']}:{item['column']}  "
    indent = width_of(printable(lead + line[:start].lstrip()))
    return [lead + line.strip(), " " * indent + "^" * width_of(line[start : start + item["length"]])]


def outcome_text(record: dict[str, Any]) -> str:
    """What `outcome_record` gave, as text. An item that fails at several places is underlined once."""
    lines = [f"{record['place']}  {record['rule']}", f"  {record['conclusion']}"]
    underlined = []
    for attempt in record["attempts"]:
        where = f"at `{attempt['at']}`: " if attempt["at"] else ""
        lines.append(f"  {where}{attempt['verdict']}")
        if attempt["item"] and attempt["item"] not in underlined:
            underlined.append(attempt["item"])
            lines += _underlined(attempt["item"])
    if record["attempts_left_out"]:
        lines.append(f"  … and {counted(record['attempts_left_out'], 'place')} where it got no further")
    return "".join(f"{printable(line)}\n" for line in lines)
