"""What the commands share: their flags, and how they end."""

import argparse
import contextlib
import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from typing import NoReturn

from delta.base.errors import DeltaError, Diagnostic, UsageError, file_error
from delta.base.version import VERSION
from delta.modules.module_files import open_program
from delta.running.settings import Settings, checked_limits, checked_options
from vm.base.text_files import is_encoding
from vm.bytecode.module import Module
from vm.core import IS_COMPILED

FAILED, MISUSED = 1, 2
SIGNALLED = 128  # A shell adds the number of the signal that ended a command to this.
INTERRUPTED = 130
PIPE_CLOSED = 141
GARBAGE_THRESHOLD = 50_000  # Few objects here form cycles, and looking for them slows every start.


def _encoding(name: str) -> str:
    if not is_encoding(name):
        raise argparse.ArgumentTypeError(f"no text encoding is named {name}; try utf-8, cp1252 or latin-1")
    return name


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text}")
    return name, value


def new_parser(name: str, description: str) -> argparse.ArgumentParser:
    # Abbreviated flags would stop working whenever a new flag was added.
    parser = argparse.ArgumentParser(name, description=description, allow_abbrev=False)
    build = "compiled" if IS_COMPILED else "pure Python"
    parser.add_argument("--version", action="version", version=f"{name} {VERSION} ({build})")
    return parser


def add_encoding_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--encoding", type=_encoding, metavar="NAME", help="of the files read, if it is not found by itself"
    )


def add_program_flags(parser: argparse.ArgumentParser) -> None:
    """The flags that `configure` reads."""
    add = parser.add_argument
    add(
        "-D",
        dest="options",
        action="append",
        default=[],
        type=_assignment,
        metavar="NAME=VALUE",
        help="set an option",
    )
    add(
        "--dictionary",
        action="append",
        default=[],
        metavar="FILE",
        help="your own entries: a word list or a .dl file",
    )
    add(
        "--limit",
        action="append",
        default=[],
        type=_assignment,
        metavar="NAME=N",
        help="steps, depth, size, string, variants or sound",
    )
    add("--allow-files", metavar="FOLDER", help="let the program read and write files in this folder")
    add_encoding_flag(parser)


def configure(program: str, arguments: argparse.Namespace) -> tuple[Module, Settings]:
    """Open a program, with the user's dictionaries laid over it, and check the flags against it.

    A program that is given as source has its warnings reported, since its writer may never run deltac.
    """
    module, warnings = open_program(program, arguments.encoding)
    for warning in warnings:
        report(warning)
    for path in arguments.dictionary:
        from delta.patching.user_dictionaries import lay_over

        module, warnings = lay_over(module, path, arguments.encoding)
        for warning in warnings:
            report(warning)
    options, limits = checked_options(module, dict(arguments.options)), checked_limits(dict(arguments.limit))
    return module, Settings(options, limits, {}, arguments.allow_files)


def report(problem: Diagnostic | DeltaError | str) -> None:
    """To standard error. If that is closed, the work still goes on."""
    with contextlib.suppress(OSError):
        print(problem, file=sys.stderr, flush=True)


def _terminated(number: int, frame: object) -> NoReturn:
    raise SystemExit(SIGNALLED + number)  # Unwinding removes any file that is half written.


def _drop_output() -> None:
    """So that Python does not complain again when it flushes at exit."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def run_command(body: Callable[[], int]) -> int:
    """Give a command's exit status, having reported whatever stopped it."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    gc.set_threshold(GARBAGE_THRESHOLD)
    signal.signal(signal.SIGTERM, _terminated)
    sys.stdin = sys.stdin or open(os.devnull)
    sys.stdout = sys.stdout or open(os.devnull, "w")
    try:
        status = body()
        sys.stdout.flush()
        return status
    except DeltaError as error:
        report(error)
        return MISUSED if isinstance(error, UsageError) else FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        _drop_output()
        return PIPE_CLOSED
    except OSError as error:
        report(file_error(error.filename or "<stdout>", error))
        _drop_output()
    except MemoryError:
        report("error: there is not enough memory")
    finally:
        gc.freeze()  # The process is ending, so one last collection would be wasted.
    return FAILED
