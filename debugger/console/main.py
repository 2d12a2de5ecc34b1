"""deltadbg: run a program under the debugger, with commands from a terminal, a pipe or a file."""

import argparse
import contextlib
import os
import shutil
import signal
import sys
from collections.abc import Iterator
from typing import TextIO

from debugger.console.colours import RED, YELLOW, Painter
from debugger.console.command_syntax import whole_lines
from debugger.console.session import Session
from debugger.engine.speak_and_patch import read_utterances
from delta.base.errors import DeltaError, Diagnostic
from delta.commands.flags import add_program_flags, configure, new_parser, report, run_command
from delta.formats.utterances import SPLITS
from delta.running.sentences import SentenceFinder
from vm.base.strings import well_formed


def _is_coloured(stream: TextIO | None) -> bool:
    """Only for a person at a terminal, and not for a script whose output happens to go to one."""
    is_wanted = not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return is_wanted and all(each is not None and each.isatty() for each in (sys.stdin, stream))


class StandardStreams:
    """The console of the command: standard output, with problems on standard error."""

    def __init__(self) -> None:
        self.has_colour = _is_coloured(sys.stdout)

    def width(self) -> int:
        return shutil.get_terminal_size().columns

    def write(self, text: str) -> None:
        print(text, end="", flush=True)

    def complain(self, problem: Diagnostic | DeltaError) -> None:
        text, painter = str(problem), Painter(_is_coloured(sys.stderr))
        for word, colour in ("error:", RED), ("warning:", YELLOW):
            text = text.replace(word, painter.paint(word, colour), 1)
        report(text)


def _arguments() -> argparse.Namespace:
    parser = new_parser(
        "deltadbg", "Run a Delta program under the debugger. Type `help` there for its commands."
    )
    add = parser.add_argument
    add("program", help="a .dlo or .dl file, or a bundled program such as english")
    text = parser.add_mutually_exclusive_group().add_argument
    text("--input", metavar="FILE", help="the text to run it on; by default each line is an utterance")
    text("--text", metavar="WORDS", help="one utterance to run it on")
    add("--split", choices=SPLITS, default="line", help="what an utterance of the file is")
    add("-x", "--commands", action="append", default=[], metavar="FILE", help="run these commands first")
    add_program_flags(parser)
    return parser.parse_args()


@contextlib.contextmanager
def _interruptible(session: Session) -> Iterator[None]:
    """While a command runs, Ctrl-C stops the program and not the debugger."""

    def interrupt(number: int, frame: object) -> None:
        session.engine.interrupt()
        if sys.stdout.isatty():
            os.write(sys.stdout.fileno(), b"\n")  # After the terminal's own ^C.

    earlier = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier)
        session.engine.is_interrupted = False


def _piped_lines() -> Iterator[str]:
    lines = (line.decode(errors="replace").removeprefix("\ufeff") for line in sys.stdin.buffer)
    return whole_lines(lines)


def _typed_lines(session: Session) -> Iterator[str]:
    from debugger.console.prompt import typed_lines  # Slow to import, and a pipe has no need of it.

    return typed_lines(session)


def _new_session(arguments: argparse.Namespace) -> Session:
    """With the program and the input that the command line names."""
    module, settings = configure(arguments.program, arguments)
    if arguments.input:
        finder = SentenceFinder(module, settings)
        utterances = read_utterances(arguments.input, arguments.split, arguments.encoding, finder, report)
    else:
        utterances = [well_formed(arguments.text or "")]
    session = Session(module, settings, utterances, StandardStreams(), arguments.program, arguments.encoding)
    session.inputs += [*filter(None, [arguments.input]), *arguments.commands, *arguments.dictionary]
    return session


def _debug() -> int:
    """Run the files of commands, and then those of standard input, until they end or one quits."""
    arguments = _arguments()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Or else numpy starts threads that nothing uses.
    session = _new_session(arguments)
    is_terminal = sys.stdin.isatty() and sys.stdout.isatty()
    if is_terminal:
        how_to_load = "" if any(session.engine.utterances) else ", and `text WORDS` to load input"
        session.say(f"Type `help` for the commands{how_to_load}.")
    session.greet()
    for path in arguments.commands:
        with _interruptible(session):
            session.do_source(path)
    if session.has_quit:
        return 0
    for line in _typed_lines(session) if is_terminal else _piped_lines():
        with _interruptible(session):
            session.execute(line)
        if session.has_quit:
            break
    return 0


def main() -> int:
    return run_command(_debug)
