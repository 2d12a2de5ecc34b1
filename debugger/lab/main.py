"""deltalab: the rule-writer's workbench. Each command is a module in commands/."""

import argparse
import importlib
import math
import sys
from collections.abc import Sequence

from delta.base.errors import suggestion
from delta.commands.flags import add_program_flags, new_parser, run_command
from delta.formats.utterances import SPLITS
from vm.base.strings import nfc

COMMANDS = {
    "why": "show how a text was derived, or why a rule did not apply to it",
    "coverage": "count how often each rule was tried and applied, and time each procedure",
    "align": "show which stretches of one stream go with which of another",
    "score": "measure accuracy against a lexicon, and rank the rules by their errors",
    "diff": "list the words whose result differs between two programs, and the rules responsible",
    "plot": "draw the streams, waveform, spectrogram and tracks of a text",
    "report": "write a web page with sound, pictures, and the rule behind each token",
}
PROGRAM_HELP = "a .dlo or .dl file, or a bundled program such as english"
PLACE_HELP = "FILE:LINE, a line of the main file, or a rule's label"


def _text(value: str) -> str:
    return nfc(value.encode(errors="replace").decode())


def _count(value: str) -> int:
    if not value.isdecimal():
        raise argparse.ArgumentTypeError(f"write a whole number, not {value}")
    return int(value)


def _number(value: str, least: float, most: float) -> float:
    try:
        number = float(value.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not least <= number <= most:
        raise argparse.ArgumentTypeError(f"write a number from {least:g} to {most:g}, not {value}")
    return number


def _add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="by default, standard input")
    parser.add_argument("--split", choices=SPLITS, default="line", help="what an utterance is")


def _add_repeated(parser: argparse.ArgumentParser, flag: str, metavar: str, meaning: str) -> None:
    parser.add_argument(
        flag, action="append", default=[], metavar=metavar, help=f"{meaning}; may be repeated"
    )


def _add_tables(parser: argparse.ArgumentParser, tables: Sequence[str], top: int = 0) -> None:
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


def _add_flags(command: str, parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    for name in ("old", "new") if command == "diff" else ("program",):
        add(name, metavar=name.upper(), help=PROGRAM_HELP)
    if command in ("why", "plot"):
        add("text", nargs="+", type=_text, metavar="TEXT", help="one utterance")
    elif command != "score":
        _add_input(parser)
    match command:
        case "why":
            _add_repeated(parser, "--rule", "PLACE", f"say what became of this rule: {PLACE_HELP}")
            _add_repeated(parser, "--stream", "S[.FIELD]", "show only the steps in this stream")
            add("--all", action="store_true", help="show every step, in the voice's streams too")
            add("--json", dest="form", action="store_const", const="json", help="the same as JSON")
            add("-o", dest="output", metavar="FILE", help="write there")
        case "coverage":
            _add_repeated(parser, "--rule", "PLACE", f"list every word that this rule touches: {PLACE_HELP}")
            _add_repeated(parser, "--stream", "S", "run only as far as the program must to give this stream")
            _add_tables(parser, ["rules", "applied", "unused", "words", "time"])
        case "align":
            add("--from", dest="source", metavar="S[.FIELD]", help="by default, the primary stream")
            add("--to", dest="target", metavar="S[.FIELD]", help="by default, %%phoneme")
            _add_tables(parser, ["words", "forward", "backward"])
        case "score":
            add("files", nargs=1, metavar="LEXICON", help="a CMUdict-style, CSV or tab-separated word list")
            add("--stream", metavar="S[.FIELD]", help="what to compare it with; by default, %%phoneme")
            add("--ignore-stress", action="store_true", help="count a word as right whatever its stress")
            meaning = "exit with status 1 if word accuracy is below this (default 100)"
            add(
                "--minimum",
                type=lambda text: _number(text, 0, 100),
                default=100.0,
                metavar="PERCENT",
                help=meaning,
            )
            _add_tables(parser, ["words", "confusions", "rules"], top=20)
        case "diff":
            _add_repeated(
                parser, "--stream", "S[.FIELD]", "compare this, in place of %%phoneme and what is printed"
            )
            _add_tables(parser, ["words", "rules"])
        case "plot":
            add("-o", dest="output", metavar="FILE", required=True, help="a .png, .svg or .pdf file")
            _add_picture(parser)
            meaning = "by default it grows with the utterance"
            add("--width", type=lambda text: _number(text, 300, 20000), metavar="PIXELS", help=meaning)
        case "report":
            add("-o", dest="output", metavar="FILE", required=True, help="the HTML file")
            _add_picture(parser)
            add(
                "--top",
                type=_count,
                default=100,
                metavar="N",
                help="take N utterances; 0 is all (default 100)",
            )
    add_program_flags(parser)


def _run() -> int:
    parser = new_parser("deltalab", "Find out what a Delta program's rules do.")
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    lines = "".join(f"  {name:10}{meaning}\n" for name, meaning in COMMANDS.items())
    parser.epilog = f"commands:\n{lines}\n`deltalab COMMAND --help` lists a command's flags."
    parser.add_argument("command", metavar="COMMAND", help=", ".join(COMMANDS))
    command = parser.parse_args(sys.argv[1:2]).command
    if command not in COMMANDS:
        parser.error(f"there is no command `{command}`{suggestion(command, COMMANDS) or '; see --help'}")
    parser = new_parser(f"deltalab {command}", COMMANDS[command].capitalize() + ".")
    _add_flags(command, parser)
    arguments = parser.parse_intermixed_args(sys.argv[2:])
    if "text" in arguments:
        arguments.text = " ".join(arguments.text)
    status: int = importlib.import_module(f"debugger.lab.commands.{command}").run(arguments)
    return status


def main() -> int:
    return run_command(_run)


if __name__ == "__main__":
    sys.exit(main())
