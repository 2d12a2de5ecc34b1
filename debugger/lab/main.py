"""deltalab: the rule-writer's workbench. Each command is a module in commands/."""

import argparse
import importlib
import math
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

from delta.base.errors import suggestion
from delta.commands.flags import add_program_flags, new_parser, run_command
from delta.formats.utterances import SPLITS
from vm.base.strings import well_formed

PROGRAM_HELP = "a .dlo or .dl file, or a bundled program such as english"
PLACE_HELP = "a rule's label, a procedure, a file, or [FILE:]LINE[-LINE | :COLUMN]"
NARROWEST_PLOT, WIDEST_PLOT = 300, 20_000  # In pixels.
SCORE_ROWS_SHOWN = 20
UTTERANCES_REPORTED = 100


def _count(value: str) -> int:
    if not value.isdecimal():
        raise argparse.ArgumentTypeError(f"write a whole number, not {value}")
    return int(value)


def _number(value: str, least: float, most: float) -> float:
    """A number within limits, which may have a `%` after it."""
    try:
        number = float(value.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not least <= number <= most:
        raise argparse.ArgumentTypeError(f"write a number from {least:g} to {most:g}, not {value}")
    return number


def _add_program(parser: argparse.ArgumentParser, name: str = "program") -> None:
    parser.add_argument(name, metavar=name.upper(), help=PROGRAM_HELP)


def _add_text(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("text", nargs="+", type=well_formed, metavar="TEXT", help="one utterance")


def _add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="by default, standard input")
    parser.add_argument("--split", choices=SPLITS, default="line", help="what an utterance is")


def _add_repeated(parser: argparse.ArgumentParser, flag: str, metavar: str, meaning: str) -> None:
    parser.add_argument(
        flag, action="append", default=[], metavar=metavar, help=f"{meaning}; may be repeated"
    )


def _add_tables(parser: argparse.ArgumentParser, tables: Sequence[str], top: int = 0) -> None:
    """The flags of a command that gives these tables, and by default shows `top` rows of each."""
    add, form = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("-o", dest="output", metavar="FILE", help="write there; the ending .csv or .json picks that format")
    form("--csv", dest="form", action="store_const", const="csv", help=f"one table, by default `{tables[0]}`")
    form("--json", dest="form", action="store_const", const="json", help="the summary and the tables")
    add("--table", choices=tables, help="give only this table")
    add(
        "--top",
        type=_count,
        default=top,
        metavar="N",
        help=f"show N rows of each table; 0 is all (default {top})",
    )


def _add_picture(parser: argparse.ArgumentParser) -> None:
    _add_repeated(parser, "--stream", "S[.FIELD]", "show this stream, by its names or that field")
    _add_repeated(parser, "--track", "NAME", "draw this track, in place of F0 to F3")


def _why_flags(parser: argparse.ArgumentParser) -> None:
    _add_program(parser)
    _add_text(parser)
    _add_repeated(parser, "--rule", "PLACE", f"say what became of this rule: {PLACE_HELP}")
    _add_repeated(parser, "--stream", "S[.FIELD]", "show only the steps in this stream")
    parser.add_argument("--all", action="store_true", help="show every step, in the voice's streams too")
    parser.add_argument("--json", dest="form", action="store_const", const="json", help="the same as JSON")
    parser.add_argument("-o", dest="output", metavar="FILE", help="write there")


def _derive_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_program(parser)
    add(
        "words", nargs="*", metavar="WORDS", help="words, or files that list them; by default, standard input"
    )
    add(
        "--text",
        dest="texts",
        action="append",
        default=[],
        metavar="WORDS",
        help="words that are not to be taken for a file or a flag; may be repeated",
    )
    add("--blocks", action="store_true", help="give a row to each block, and not to each rule")
    add("--changed", action="store_true", help="leave out the rules that change no word")
    _add_repeated(parser, "--only", "PLACE", f"show only these rules or blocks: {PLACE_HELP}")
    add("--stream", metavar="S", help="show the forms of this stream alone")
    way = parser.add_mutually_exclusive_group().add_argument
    for direction, meaning in ("across", "a column, however wide the table"), ("down", "a row"):
        way(
            f"--words-{direction}",
            dest="words_run",
            action="store_const",
            const=direction,
            help=f"give each word {meaning}",
        )
    add(
        "-o",
        dest="output",
        metavar="FILE",
        help="write there; the ending .csv, .json or .tex picks that format",
    )
    form = parser.add_mutually_exclusive_group().add_argument
    for name, meaning in ("csv", "as CSV"), ("json", "as JSON"), ("latex", "as a document for XeLaTeX"):
        form(f"--{name}", dest="form", action="store_const", const=name, help=f"the table {meaning}")


def _coverage_flags(parser: argparse.ArgumentParser) -> None:
    _add_program(parser)
    _add_input(parser)
    _add_repeated(parser, "--rule", "PLACE", f"list every word that this rule touches: {PLACE_HELP}")
    _add_repeated(parser, "--stream", "S", "run only as far as the program must to give this stream")
    _add_tables(parser, ["rules", "applied", "unused", "words", "time"])


def _align_flags(parser: argparse.ArgumentParser) -> None:
    _add_program(parser)
    _add_input(parser)
    parser.add_argument("--from", dest="source", metavar="S[.FIELD]", help="by default, the primary stream")
    parser.add_argument("--to", dest="target", metavar="S[.FIELD]", help="by default, %%phoneme")
    _add_tables(parser, ["words", "forward", "backward"])


def _score_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_program(parser)
    add("files", nargs=1, metavar="LEXICON", help="a CMUdict-style, CSV or tab-separated word list")
    add("--stream", metavar="S[.FIELD]", help="what to compare it with; by default, %%phoneme")
    add("--ignore-stress", action="store_true", help="count a word as right whatever its stress")
    add(
        "--minimum",
        type=lambda text: _number(text, 0, 100),
        default=100.0,
        metavar="PERCENT",
        help="exit with status 1 if word accuracy is below this (default 100)",
    )
    _add_tables(parser, ["words", "confusions", "rules"], top=SCORE_ROWS_SHOWN)


def _diff_flags(parser: argparse.ArgumentParser) -> None:
    _add_program(parser, "old")
    _add_program(parser, "new")
    _add_input(parser)
    _add_repeated(parser, "--stream", "S[.FIELD]", "compare this, in place of %%phoneme and what is printed")
    _add_tables(parser, ["words", "rules"])


def _plot_flags(parser: argparse.ArgumentParser) -> None:
    _add_program(parser)
    _add_text(parser)
    parser.add_argument("-o", dest="output", metavar="FILE", required=True, help="a .png, .svg or .pdf file")
    _add_picture(parser)
    parser.add_argument(
        "--width",
        type=lambda text: _number(text, NARROWEST_PLOT, WIDEST_PLOT),
        metavar="PIXELS",
        help="by default it grows with the utterance",
    )


def _report_flags(parser: argparse.ArgumentParser) -> None:
    _add_program(parser)
    _add_input(parser)
    parser.add_argument("-o", dest="output", metavar="FILE", required=True, help="the HTML file")
    _add_picture(parser)
    parser.add_argument(
        "--top",
        type=_count,
        default=UTTERANCES_REPORTED,
        metavar="N",
        help=f"take N utterances; 0 is all (default {UTTERANCES_REPORTED})",
    )


class Command(NamedTuple):
    """The flags are here and not in the command's module, so that --help need not import it."""

    summary: str
    add_flags: Callable[[argparse.ArgumentParser], None]


COMMANDS = {
    "why": Command("show how a text was derived, or why a rule did not apply to it", _why_flags),
    "derive": Command("tabulate the form that each rule gives each word, as a textbook does", _derive_flags),
    "coverage": Command(
        "count how often each rule was tried and applied, and time each procedure", _coverage_flags
    ),
    "align": Command("show which stretches of one stream go with which of another", _align_flags),
    "score": Command("measure accuracy against a lexicon, and rank the rules by their errors", _score_flags),
    "diff": Command(
        "list the words whose result differs between two programs, and the rules responsible", _diff_flags
    ),
    "plot": Command("draw the streams, waveform, spectrogram and tracks of a text", _plot_flags),
    "report": Command("write a web page with sound, pictures, and the rule behind each token", _report_flags),
}


def _command_name(words: list[str]) -> str:
    """The first word, if it names a command. Otherwise this gives the help or an error, and exits."""
    parser = new_parser("deltalab", "Find out what a Delta program's rules do.")
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    lines = "".join(f"  {name:10}{command.summary}\n" for name, command in COMMANDS.items())
    parser.epilog = f"commands:\n{lines}\n`deltalab COMMAND --help` lists a command's flags."
    parser.add_argument("command", metavar="COMMAND", help=", ".join(COMMANDS))
    name: str = parser.parse_args(words[:1]).command
    if name not in COMMANDS:
        parser.error(f"there is no command `{name}`{suggestion(name, COMMANDS) or '; see --help'}")
    return name


def _run() -> int:
    """Read the command line, and call `run` in the command's module."""
    words = sys.argv[1:]
    name = _command_name(words)
    parser = new_parser(f"deltalab {name}", COMMANDS[name].summary.capitalize() + ".")
    COMMANDS[name].add_flags(parser)
    add_program_flags(parser)
    arguments = parser.parse_intermixed_args(words[1:])
    if "text" in arguments:
        arguments.text = " ".join(arguments.text)
    status: int = importlib.import_module(f"debugger.lab.commands.{name}").run(arguments)
    return status


def main() -> int:
    return run_command(_run)


if __name__ == "__main__":
    sys.exit(main())
