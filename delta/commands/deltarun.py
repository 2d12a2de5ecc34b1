"""deltarun: run a program on text, and give streams, JSON or sound."""

import argparse
import contextlib
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from delta.base.errors import DeltaError, UsageError
from delta.commands import run_output
from delta.commands.flags import add_program_flags, configure, new_parser, report, run_command
from delta.commands.progress import Progress
from delta.commands.run_output import Piece, Request, Worker
from delta.formats.utterances import SPLITS, Batch, read_batches
from delta.modules.module_files import refuse_overwriting, source_files
from delta.running.runner import Runner, sample_rate
from delta.running.settings import field_number, stream_number
from delta.speech import audio_output
from vm.base.text_files import atomic_file
from vm.bytecode.module import Module

MOST_JOBS = 256
MOST_WARNINGS_REMEMBERED = 100_000
TRACE_DEPTHS = ("procedures", "rules", "steps")


def _with_trace_depth(words: list[str]) -> list[str]:
    """A bare --trace must not take the program or a file for its depth."""
    pairs = zip(words, [*words[1:], ""], strict=False)
    return [
        "--trace=rules" if word == "--trace" and after not in TRACE_DEPTHS else word for word, after in pairs
    ]


def _arguments() -> argparse.Namespace:
    parser = new_parser("deltarun", "Run a Delta program on text. By default each line is an utterance.")
    add = parser.add_argument
    add("program", help="a .dlo or .dl file, or a bundled program such as english")
    add("files", nargs="*", metavar="FILE", help="by default, standard input")
    form = parser.add_mutually_exclusive_group().add_argument
    form("--stream", metavar="S[.FIELD]", help="a line for each utterance: the stream's names, or that field")
    form("--delta", action="store_true", help="the streams as an aligned table")
    form("--json", action="store_true", help="a line of JSON for each utterance")
    add(
        "-o",
        dest="output",
        metavar="FILE",
        help="write sound; the ending picks the format, and - is WAV on standard output",
    )
    add("--play", action="store_true", help="play the sound as it is made")
    add("--textgrid", metavar="FILE", help="write the timed streams for Praat")
    add("--tracks", metavar="FILE", help="write the tracks as CSV, a row for each frame")
    add("--split", choices=SPLITS, default="line", help="what an utterance is")
    add("--from-json", action="store_true", help="read the --json output of another program")
    add("--jobs", type=int, default=1, metavar="N", help="use N processes, keeping the order")
    add("--watch", action="store_true", help="take up the program again whenever its file changes")
    add(
        "--trace",
        nargs="?",
        choices=TRACE_DEPTHS,
        help="tell on standard error what happens; by default, rules",
    )
    add(
        "--trace-in",
        action="append",
        default=[],
        metavar="PLACE",
        help="trace only this procedure, labelled rule or [FILE:]LINE",
    )
    add_program_flags(parser)
    arguments = parser.parse_intermixed_args(_with_trace_depth(sys.argv[1:]))
    arguments.trace = arguments.trace or ("rules" if arguments.trace_in else None)
    if not 1 <= arguments.jobs <= MOST_JOBS:
        parser.error(f"--jobs is from 1 to {MOST_JOBS}")
    if arguments.jobs > 1 and (arguments.watch or arguments.allow_files or arguments.trace):
        parser.error("--jobs cannot go with --watch, --allow-files or --trace")
    if arguments.output == "-" and (arguments.stream or arguments.delta or arguments.json):
        parser.error("`-o -` takes standard output, so --stream, --delta and --json cannot")
    if arguments.from_json and arguments.split != "line":
        parser.error("--from-json reads one utterance a line, so it cannot go with --split")
    return arguments


def _write_trace(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _worker(arguments: argparse.Namespace) -> Worker:
    module, settings = configure(arguments.program, arguments)
    width = shutil.get_terminal_size().columns
    if arguments.trace:
        from delta.observe.trace import TracingRunner

        runner: Runner = TracingRunner(
            module, settings, arguments.program, arguments.trace, arguments.trace_in, _write_trace, width
        )
    else:
        runner = Runner(module, settings, arguments.program)
    sound = bool(arguments.output or arguments.play)
    is_timed = sound or arguments.textgrid or arguments.tracks
    if is_timed and not any(stream.is_time for stream in module.streams):
        raise DeltaError(
            f'{arguments.program} has no time stream, so no sound or times; it needs `include "klatt";`'
        )
    is_table = arguments.delta or not (is_timed or runner.machine.can_print())
    form = "stream" if arguments.stream else "json" if arguments.json else "delta" if is_table else "print"
    name, _, field = (arguments.stream or "").partition(".")
    stream = stream_number(module, name) if arguments.stream else 0
    wanted = (sound, bool(arguments.tracks), bool(arguments.textgrid), arguments.from_json)
    return Worker(
        runner, Request(form, stream, field_number(module, stream, field or "name"), width, *wanted)
    )


def _watching(worker: Worker, batches: Iterable[Batch], arguments: argparse.Namespace) -> Iterator[Piece]:
    """A program that will not load is reported, and the last good one goes on."""

    def version() -> object:
        is_source = not arguments.program.endswith(".dlo")
        files = [
            arguments.program,
            *arguments.dictionary,
            *(source_files(worker.runner.module) if is_source else []),
        ]
        return [
            (each.st_ino, each.st_mtime_ns, each.st_size)
            for each in map(os.stat, filter(os.path.isfile, files))
        ]

    loaded = version()
    for batch in batches:
        for line, text in zip(batch.lines, batch.texts, strict=True):
            if (current := version()) != loaded:
                loaded = current
                try:
                    worker = _worker(arguments)
                except DeltaError as error:
                    report(error)
            yield from worker.process(Batch(batch.path, [line], [text], len(text) + 1))


def _check_paths(arguments: argparse.Namespace, module: Module) -> None:
    outputs = [
        path for path in (arguments.output, arguments.textgrid, arguments.tracks) if path and path != "-"
    ]
    if len(set(map(os.path.realpath, outputs))) < len(outputs):
        raise UsageError("two outputs have the same name")
    for path in outputs:
        inputs = [
            arguments.program,
            *arguments.files,
            *arguments.dictionary,
            *source_files(module),
            "/dev/stdin",
        ]
        refuse_overwriting(path, inputs)


def _open_outputs(
    arguments: argparse.Namespace, runner: Runner, stack: contextlib.ExitStack
) -> dict[int, Callable[[Any], object]]:
    """What to do with each kind of piece that goes to a file or a device."""
    rate = sample_rate(runner.module, runner.settings)
    writers = (
        [stack.enter_context(audio_output.sound_file(arguments.output, rate))] if arguments.output else []
    )
    writers += [stack.enter_context(audio_output.loudspeaker(rate))] if arguments.play else []
    outputs: dict[int, Callable[[Any], object]] = {
        run_output.SOUND: lambda samples: [write(samples) for write in writers]
    }
    if arguments.tracks or arguments.textgrid:
        from delta.formats import json_delta
    if arguments.tracks:
        table = stack.enter_context(atomic_file(arguments.tracks))
        table.write(json_delta.track_header(runner.module).encode())
        outputs[run_output.TRACKS] = lambda rows: table.write(rows.encode())
    if arguments.textgrid:
        file, grid = stack.enter_context(atomic_file(arguments.textgrid)), json_delta.TextGrid(runner.module)
        stack.push(lambda failure, *_: failure is None and file.write(grid.to_bytes()) < 0)
        outputs[run_output.TIERS] = lambda tiers: grid.add(*tiers)
    return outputs


def _deliver(
    pieces: Iterable[Piece], outputs: dict[int, Callable[[Any], object]], progress: Progress, text_out: Any
) -> int:
    status = 0
    warned: set[str] = set()
    for kind, content in pieces:
        if kind in outputs:
            outputs[kind](content)
        elif kind == run_output.PROGRESS:
            progress.advance(*content)
        elif kind in (run_output.TEXT, run_output.ASIDE):
            if content:
                print(content, end="", file=text_out if kind == run_output.TEXT else sys.stderr, flush=True)
        elif kind == run_output.ERROR:
            status = 1
            progress.clear()
            report(content)
        elif content[0].message not in warned:
            if len(warned) < MOST_WARNINGS_REMEMBERED:
                warned.add(content[0].message)
            progress.clear()
            report(f"{content[0]}\n{content[1]}")
    return status


def _run() -> int:
    arguments = _arguments()
    os.environ.setdefault(
        "OPENBLAS_NUM_THREADS", "1"
    )  # soundfile imports numpy, whose threads would only idle.
    worker = _worker(arguments)
    _check_paths(arguments, worker.runner.module)
    batches = read_batches(arguments.files, arguments.split, arguments.encoding, worker.runner.module, report)
    if arguments.jobs > 1:
        from delta.commands.run_parallel import in_parallel

        pieces = in_parallel(worker, batches, arguments.jobs)
    elif arguments.watch:
        pieces = _watching(worker, batches, arguments)
    else:
        pieces = (piece for batch in batches for piece in worker.process(batch))
    progress = Progress(arguments.files, worker.request.form != "print" or worker.machine.can_print())
    with contextlib.ExitStack() as stack:
        stack.callback(progress.clear)
        stack.callback(pieces.close)  # type: ignore[attr-defined]
        outputs = _open_outputs(arguments, worker.runner, stack)
        return _deliver(pieces, outputs, progress, sys.stderr if arguments.output == "-" else sys.stdout)


def main() -> int:
    return run_command(_run)
