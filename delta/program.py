"""The public API: programs."""

import contextlib
import os
import queue
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from delta.base.errors import Diagnostic, UsageError, refusing_damage, suggestion
from delta.formats.utterances import sentences
from delta.modules import module_files
from delta.result import Result
from delta.running.runner import Runner, sample_rate
from delta.running.sentences import SentenceFinder
from delta.running.settings import OptionValue, Settings, checked_limits, checked_options, option_defaults
from delta.running.variants import run_utterance
from delta.speech.render import Renderer, as_floats
from vm.base.strings import well_formed
from vm.bytecode import dlo_file
from vm.bytecode.module import Module

if TYPE_CHECKING:
    import numpy
    from numpy.typing import NDArray

PathLike = str | os.PathLike[str]


def _cleaned(text: str) -> str:
    if not isinstance(text, str):
        raise TypeError(f"the text is one str, not {type(text).__name__}")
    return well_formed(text)


class Program:
    """A compiled program with its settings. Get one from `delta.load` or `delta.compile`.

    It never changes: the `with_` methods give new ones. Threads may share it, and it can be pickled.
    """

    def __init__(
        self, module: Module, settings: Settings, warnings: tuple[Diagnostic, ...], name: str
    ) -> None:
        self._module, self._settings, self._name = module, settings, name
        self.warnings = warnings
        """What the compiler warned of."""
        self._idle: queue.SimpleQueue[Runner] = queue.SimpleQueue()
        self._idle.put(Runner(module, settings, name))
        self._sentence_finder = SentenceFinder(module, settings)

    @property
    def streams(self) -> list[str]:
        """The names of the program's streams."""
        return [stream.name for stream in self._module.streams]

    @property
    def options(self) -> dict[str, OptionValue]:
        """Each option, with its value."""
        return {**option_defaults(self._module), **self._settings.options}

    def _with(self, **changes: Any) -> "Program":
        return Program(self._module, self._settings._replace(**changes), self.warnings, self._name)

    def with_options(self, **options: OptionValue) -> "Program":
        """As `-D` does. An underscore in a name stands for a hyphen."""
        return self._with(options={**self._settings.options, **checked_options(self._module, options)})

    def with_limits(self, **limits: int) -> "Program":
        """As `--limit` does: steps, depth, size, string, variants and sound."""
        return self._with(limits=checked_limits({**self._settings.limits._asdict(), **limits}))

    def with_externs(self, **externs: Callable[..., Any]) -> "Program":
        """Supply the procedures that the program declares `extern`. An underscore may stand for a hyphen."""
        declared = self._module.externs
        supplied = dict(self._settings.externs)
        for name, function in externs.items():
            name = name if name in declared else name.replace("_", "-")
            if name not in declared:
                raise UsageError(f"the program declares no extern `{name}`{suggestion(name, declared)}")
            supplied[name] = function
        return self._with(externs=supplied)

    def with_files(self, folder: PathLike) -> "Program":
        """Let the program read and write files in a folder, as `--allow-files` does."""
        return self._with(files=os.path.abspath(folder))

    def with_dictionary(self, path: PathLike, encoding: str | None = None) -> "Program":
        """Lay a word list or a .dl file of entries over the program's own, as `--dictionary` does."""
        from delta.patching.user_dictionaries import lay_over

        module, warnings = lay_over(self._module, os.fspath(path), encoding)
        return Program(module, self._settings, (*self.warnings, *warnings), self._name)

    @contextlib.contextmanager
    def _runner(self) -> Iterator[Runner]:
        """A runner that no other thread is using, which wants every stream and the sound."""
        try:
            runner = self._idle.get_nowait()
        except queue.Empty:  # Each thread in here at once needs a machine of its own.
            runner = Runner(self._module, self._settings, self._name)
        runner.machine.want(None, True)
        try:
            yield runner
        finally:
            self._idle.put(runner)

    def run(self, text: str) -> Result:
        """Run one utterance. Raises RunError if it meets an error."""
        text = _cleaned(text)
        with self._runner() as runner:
            variants = run_utterance(runner, text, with_texts=True)
        primary = self.streams[self._module.primary]
        return Result(text, variants, primary, self._module.tracks, self.sample_rate)

    @property
    def sample_rate(self) -> int:
        return sample_rate(self._module, self._settings)

    def speak(self, text: str) -> Iterator["NDArray[numpy.float32]"]:
        """The sound of a text of any length, made a sentence at a time so that it starts at once.

        The program's warnings are given through Python's `warnings`.
        """
        renderer = Renderer(self._module.tracks, self.sample_rate)
        for sentence in sentences(text, self._sentence_finder):
            with self._runner() as runner:
                variants = run_utterance(runner, sentence, with_streams=False)
            for variant in variants:
                for warning in variant.warnings:
                    warnings.warn(warning.headline(), stacklevel=2)
                for tracks in variant.spoken:
                    yield from map(as_floats, renderer.chunks(tracks))

    def save(self, path: PathLike) -> None:
        """Write the load module, without the settings."""
        module_files.write_module(self._module, os.fspath(path))

    def __reduce__(self) -> tuple[Any, ...]:
        stored = dlo_file.to_bytes(self._module), self._module.folder
        return _unpickled, (*stored, self._settings, self.warnings, self._name)

    def __repr__(self) -> str:
        return f"<delta.Program {self._name}: {' '.join(f'%{name}' for name in self.streams)}>"


def _unpickled(
    data: bytes, folder: str, settings: Settings, warnings: tuple[Diagnostic, ...], name: str
) -> Program:
    with refusing_damage(name):
        module = dlo_file.from_bytes(data)
    module.folder = folder
    return Program(module, settings, warnings, name)


def load(program: PathLike, encoding: str | None = None) -> Program:
    """A .dlo, .dl or .dla file, or a bundled program such as "english". Raises DeltaError if it cannot."""
    name = os.fspath(program)
    module, warnings = module_files.open_program(name, encoding)
    return Program(module, Settings(), tuple(warnings), name)


def compile(source: str, folder: PathLike = ".") -> Program:
    """A program from its text, whose includes are looked for in `folder`. Raises CompileError."""
    from delta.compiler.build import compile_text

    module, warnings = compile_text(source, os.fspath(folder))
    return Program(module, Settings(), tuple(warnings), "<source>")
