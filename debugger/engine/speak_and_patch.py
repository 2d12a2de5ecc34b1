"""The commands that reach beyond the engine: input files, sound and patches."""

import os
from collections.abc import Callable, Sequence

from debugger.engine.engine import Engine
from delta.base.errors import DeltaError, Diagnostic, file_error
from delta.formats.utterances import read_batches
from delta.modules.module_files import is_module, read_module, refuse_overwriting, source_files, write_module
from delta.patching.patcher import patch_dictionary, patch_procedure
from delta.patching.user_dictionaries import add_entries
from delta.running.runner import make_machine, sample_rate
from delta.running.sentences import SentenceFinder
from delta.running.settings import Settings
from delta.speech import audio_output
from delta.speech.render import Renderer
from vm.base.errors import Fault, over_limit
from vm.bytecode.module import Module
from vm.core import Machine, Tracks

MS_PER_SECOND = 1000


def read_utterances(
    path: str, split: str, encoding: str | None, finder: SentenceFinder, report: Callable[[Diagnostic], None]
) -> list[str]:
    """All those of a file, since the user may go back to any of them."""
    if path == "-":
        raise DeltaError("standard input is where the commands come from, so the text needs a file")
    return [text for batch in read_batches([path], split, encoding, finder, report) for text in batch.texts]


def _tracks_to_speak(engine: Engine) -> Tracks:
    """Those of the delta as it stands, unless they are empty or over the limit."""
    limit = engine.settings.limits.sound
    try:
        tracks: Tracks = engine.machine.tracks()
        if tracks.length() > MS_PER_SECOND * limit:
            raise over_limit("the sound lasts too many seconds", "sound", limit)
    except Fault as fault:
        raise DeltaError(str(fault)) from None
    if tracks.length() <= 0:
        raise DeltaError("the delta has no durations yet, so there is nothing to hear")
    return tracks


def speak(engine: Engine, path: str | None, inputs: Sequence[str]) -> float:
    """Play the delta as it stands, or write it to a file that is no input. Gives its milliseconds."""
    module, tracks = engine.module, _tracks_to_speak(engine)
    if path == "-":
        raise DeltaError("standard output is where the debugger writes, so the sound needs a file")
    if path:
        refuse_overwriting(path, [*inputs, *source_files(module)])
    renderer = Renderer(module.tracks, sample_rate(module, engine.settings))
    try:
        sink = (
            audio_output.sound_file(path, renderer.rate) if path else audio_output.loudspeaker(renderer.rate)
        )
        with sink as write:
            for chunk in renderer.chunks(tracks):
                if engine.is_interrupted:
                    raise DeltaError("interrupted")
                write(chunk)
    except OSError as error:
        raise file_error(path, error) from None
    except DeltaError as error:
        if path or engine.is_interrupted:
            raise
        reason, _, _ = error.diagnostics[0].message.partition("; -o")  # That advice is for deltarun.
        raise DeltaError(f"{reason}; `speak FILE.wav` saves the sound instead") from None
    return float(tracks.length())


def _module_named(path: str) -> str:
    """The load module that a path names, with its ending or without; or "" if there is none."""
    return next((each for each in (path, f"{path}.dlo") if os.path.isfile(each) and is_module(each)), "")


def patch(engine: Engine, name: str, rest: str, encoding: str | None) -> tuple[list[Diagnostic], str]:
    """Carry out `patch NAME REST`, where REST is an entry, a source file, a load module or nothing.

    Returns the compiler's warnings, and the load module that was patched as well, or "".
    """
    is_entry = name == "entry" and engine.module.procedure_index(name) is None
    path = "" if is_entry else os.path.expanduser(rest.strip('"'))
    stored = _module_named(path) if path else ""
    source = path if path and not stored else None

    def patched(module: Module) -> tuple[Module, list[Diagnostic]]:
        if is_entry:
            return add_entries(module, rest)
        if name == "dictionary":
            return patch_dictionary(module, source, encoding)
        return patch_procedure(module, name, source, encoding)

    live, warnings = patched(engine.machine.live_module())
    if stored:
        module, _ = patched(read_module(stored))
        make_machine(Machine, module, Settings(), stored)  # Never write what would not load.
        write_module(module, stored)
    engine.swap(live)
    return warnings, stored
