"""Takes each piece of deltarun's output to its file, device or terminal."""

import argparse
import contextlib
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, TextIO

from delta.base.errors import Diagnostic
from delta.commands.flags import report
from delta.commands.progress import Progress
from delta.commands.run_output import Output, Piece
from delta.running.runner import Runner, sample_rate
from delta.speech import audio_output
from vm.base.text_files import atomic_file
from vm.bytecode.module import Module

if TYPE_CHECKING:
    from delta.formats.textgrid import TextGrid

MOST_WARNINGS_REMEMBERED = 100_000


@contextlib.contextmanager
def _textgrid_file(path: str, module: Module) -> Iterator["TextGrid"]:
    """It is opened at once, so that a bad path is found early, and written only if all goes well."""
    from delta.formats.textgrid import TextGrid

    with atomic_file(path) as file:
        grid = TextGrid(module)
        yield grid
        file.write(grid.to_bytes())


def _write(text: str, file: TextIO) -> None:
    if text:
        print(text, end="", file=file, flush=True)


class Delivery:
    """The outputs that the flags name. They are completed, or else removed, when `stack` closes."""

    def __init__(
        self, arguments: argparse.Namespace, runner: Runner, progress: Progress, stack: contextlib.ExitStack
    ) -> None:
        self._progress = progress
        self._warned: set[str] = set()
        self._text_file = sys.stderr if arguments.output == "-" else sys.stdout
        rate = sample_rate(runner.module, runner.settings)
        self._sound_writers = []
        if arguments.output:
            self._sound_writers.append(stack.enter_context(audio_output.sound_file(arguments.output, rate)))
        if arguments.play:
            self._sound_writers.append(stack.enter_context(audio_output.loudspeaker(rate)))
        if arguments.tracks:
            from delta.formats.track_csv import track_header

            self._track_file = stack.enter_context(atomic_file(arguments.tracks))
            self._track_file.write(track_header(runner.module).encode())
        if arguments.textgrid:
            self._grid = stack.enter_context(_textgrid_file(arguments.textgrid, runner.module))

    def deliver(self, pieces: Iterable[Piece]) -> bool:
        """Whether every utterance ran without an error."""
        all_ran = True
        for kind, content in pieces:
            match kind:
                case Output.SOUND:
                    for write in self._sound_writers:
                        write(content)
                case Output.TEXT:
                    _write(content, self._text_file)
                case Output.ASIDE:
                    _write(content, sys.stderr)
                case Output.TRACKS:
                    self._track_file.write(content.encode())
                case Output.TIERS:
                    self._grid.add(content)
                case Output.PROGRESS:
                    self._progress.advance(*content)
                case Output.WARNING:
                    self._warn_once(*content)
                case Output.ERROR:
                    all_ran = False
                    self._progress.clear()
                    report(content)
        return all_ran

    def _warn_once(self, warning: Diagnostic, input_note: str) -> None:
        if warning.message in self._warned:
            return
        if len(self._warned) < MOST_WARNINGS_REMEMBERED:
            self._warned.add(warning.message)
        self._progress.clear()
        report(f"{warning}\n{input_note}")
