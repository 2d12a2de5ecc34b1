"""deltalab derive: the textbook's table, from each word's underlying form down to its surface form."""

import argparse
import shutil
import sys
from typing import Any

from debugger.lab.analysis.derivation_table import Choices, Column, DerivationTable
from debugger.lab.analysis.form_history import FormRecorder, History
from debugger.lab.analysis.program_under_study import Subject
from debugger.lab.analysis.word_input import given_words, is_file
from debugger.lab.output.derivation_grid import JOINT, JOINT_NOTE, Grid, grid_of, has_joint_forms
from debugger.lab.output.findings import FORMS_BY_ENDING, json_text, output_form, write_text
from debugger.lab.output.latex import latex_document
from delta.base.errors import UsageError
from delta.commands.flags import report
from delta.formats.track_csv import csv_row
from delta.formats.utterances import input_note

PAGE_WIDTH = 90  # In characters, of a page of LaTeX.


def _choices(subject: Subject, arguments: argparse.Namespace) -> Choices:
    result = subject.column(arguments.stream)
    if result.field != "name" or result.stream == subject.time_stream:
        raise UsageError(
            f"{subject.title(result)} has no written forms; name a stream of tokens, with no field"
        )
    sites = {site for place in arguments.only for site in subject.catalogue.find(place)}
    return Choices(result.stream, bool(arguments.stream), arguments.blocks, arguments.changed, sites)


def _histories(subject: Subject, choices: Choices) -> list[tuple[str, list[History]]]:
    """Run each word, and report its errors, and each warning the first time that it is given."""
    arguments, primary = subject.arguments, subject.module.primary
    streams = {primary, choices.result} if choices.has_one_stream else subject.untimed()
    recorder = FormRecorder(subject, streams, choices.result)
    words, warned = [], set()
    for word in given_words(subject, arguments.words, arguments.texts):
        histories = list(recorder.histories(word.text))
        words.append((word.text, histories))
        for history in histories:
            for warning in history.warnings:
                if warning not in warned:
                    warned.add(warning)
                    report(f"{warning}\n{input_note(*word)}")
            if history.error:
                subject.complain(history.error, word)
    if not words:
        raise UsageError("there are no words to derive; give some, or a file that lists them")
    return words


def _word_record(table: DerivationTable, column: Column) -> dict[str, Any]:
    """`steps` has a member for each of the table's rows."""
    steps: list[dict[str, Any] | None] = []
    for cell in map(column.cells.get, table.rows):
        if cell is None:
            steps.append(None)
        else:
            stream = table.subject.streams[cell.stream].name
            steps.append({"form": cell.form, "stream": stream, "together": cell.is_joint})
    error = column.history.error
    return {
        "input": column.text,
        "variant": column.variant,
        "underlying": column.underlying,
        "steps": steps,
        "surface": column.surface,
        "warnings": [each.message for each in column.history.warnings],
        "error": error.diagnostics[0].message if error else None,
    }


def _as_json(table: DerivationTable) -> str:
    subject, rules = table.subject, []
    for row in table.rows:
        site = table.site(row)
        place, text = (subject.catalogue.place(site), subject.catalogue.text(site)) if site else (None, None)
        rules.append({"name": table.name(row), "block": table.block(row), "place": place, "rule": text})
    summary = {
        "words": len([column for column in table.columns if column.variant == 1]),
        "errors": subject.error_count,
        "stream": subject.streams[table.choices.result].name,
    }
    words = [_word_record(table, column) for column in table.columns]
    return json_text({"summary": summary, "rules": rules, "words": words})


def _is_to_be_turned(grid: Grid, arguments: argparse.Namespace, width: int) -> bool:
    """As a flag says, or else if it is too wide, and would be narrower."""
    if arguments.words_run:
        return bool(arguments.words_run == "down")
    return grid.width() > max(width, grid.turned().width())


def _as_csv(table: DerivationTable, arguments: argparse.Namespace) -> str:
    """A spreadsheet has no width, and no place for a note."""
    if has_joint_forms(table):
        report(f"note: some of the rules {JOINT_NOTE}")
    grid = grid_of(table, is_data=True)
    return "".join(map(csv_row, (grid.turned() if arguments.words_run == "down" else grid).rows))


def _notes(table: DerivationTable) -> list[str]:
    return [f"{JOINT} These rules {JOINT_NOTE}."] if has_joint_forms(table) else []


def _as_latex(table: DerivationTable, arguments: argparse.Namespace) -> str:
    grid = grid_of(table, is_data=False)
    if _is_to_be_turned(grid, arguments, PAGE_WIDTH):
        return latex_document(grid.turned().rows, [grid.heading_columns], _notes(table))
    return latex_document(grid.rows, [grid.heading_rows, len(grid.rows) - 1], _notes(table))


def _is_on_terminal(arguments: argparse.Namespace) -> bool:
    return arguments.output in (None, "-") and sys.stdout.isatty()


def _as_text(table: DerivationTable, arguments: argparse.Namespace) -> str:
    """On a terminal, a table that is still too wide comes in parts, so that its lines do not wrap."""
    grid, width = grid_of(table, is_data=False), shutil.get_terminal_size().columns
    if _is_to_be_turned(grid, arguments, width):
        grid = grid.turned()
    parts = [
        "\n".join(each.lines()) for each in (grid.panels(width) if _is_on_terminal(arguments) else [grid])
    ]
    return "\n\n".join([*parts, *_notes(table)]) + "\n"


def run(arguments: argparse.Namespace) -> int:
    """Derive each word, and write the table."""
    if not arguments.words and not arguments.texts:
        arguments.words = ["-"]
    arguments.files = list(filter(is_file, arguments.words))  # The output must replace none of these.
    subject = Subject(arguments.program, arguments)
    choices = _choices(subject, arguments)
    table = DerivationTable(subject, choices, _histories(subject, choices))
    form = output_form(arguments, {**FORMS_BY_ENDING, "tex": "latex"})
    writers = {"text": _as_text, "csv": _as_csv, "latex": _as_latex}
    write_text(_as_json(table) if form == "json" else writers[form](table, arguments), arguments)
    return 1 if subject.error_count else 0
