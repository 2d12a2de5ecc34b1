"""The commands that reach beyond the engine: input files, sound and patches."""

import os
from collections.abc import Callable, Sequence

from debugger.engine import Engine
from delta import sinks
from delta.errors import DeltaError, Diagnostic, file_error
from delta.modules import is_module, read_module, refuse_overwriting, source_files, write_module
from delta.overlays import add_entries
from delta.patcher import patch_dictionary, patch_procedure
from delta.runner import make_machine, sample_rate
from delta.settings import Settings
from delta.sound import Renderer
from delta.utterances import read_batches
from vm.core import Machine
from vm.errors import Fault, over_limit
from vm.module import Module


def read_utterances(
    path: str, split: str, encoding: str | None, module: Module, report: Callable[[Diagnostic], None]
) -> list[str]:
    if path == "-":
        raise DeltaError("standard input is where the commands come from, so the text needs a file")
    return [text for batch in read_batches([path], split, encoding, module, report) for text in batch.texts]


def speak(engine: Engine, path: str | None, inputs: Sequence[str]) -> float:
    """Play the delta as it stands, or write it to a file. Returns its length in milliseconds."""
    module, limit = engine.module, engine.settings.limits.sound
    try:
        score = engine.machine.score()
        if score.length() > 1000 * limit:
            raise over_limit("the sound lasts too many seconds", "sound", limit)
    except Fault as fault:
        raise DeltaError(str(fault)) from None
    if score.length() <= 0:
        raise DeltaError("the delta has no durations yet, so there is nothing to hear")
    if path == "-":
        raise DeltaError("standard output is where the debugger writes, so the sound needs a file")
    if path:
        refuse_overwriting(path, [*inputs, *source_files(module)])
    renderer = Renderer(module.tracks, sample_rate(module, engine.settings))
    try:
        with sinks.sound_file(path, renderer.rate) if path else sinks.loudspeaker(renderer.rate) as write:
            for chunk in renderer.chunks(score):
                if engine.is_interrupted:
                    raise DeltaError("interrupted")
                write(chunk)
    except OSError as error:
        raise file_error(path, error) from None
    except DeltaError as error:
        if path or engine.is_interrupted:
            raise
        reason = error.diagnostics[0].message.partition("; -o")[0]
        raise DeltaError(f"{reason}; `speak FILE.wav` saves the sound instead") from None
    return float(score.length())


def patch(engine: Engine, name: str, rest: str, encoding: str | None) -> tuple[list[Diagnostic], str]:
    """Returns the compiler's warnings, and the load module that was patched as well, if `rest` named one."""
    is_entry = name == "entry" and engine.module.procedure_index(name) is None
    path = "" if is_entry else os.path.expanduser(rest.strip('"'))
    stored = next(
        (each for each in (path, f"{path}.dlo") if path and os.path.isfile(each) and is_module(each)), ""
    )
    source = path if path and not stored else None

    def patched(module: Module) -> tuple[Module, list[Diagnostic]]:
        if is_entry:
            return add_entries(module, rest)
        if name == "dictionary":
            return patch_dictionary(module, source, encoding)
        return patch_procedure(module, name, source, encoding)

    live, warnings = patched(engine.machine.live_module())
    if stored:
        module = patched(read_module(stored))[0]
        make_machine(Machine, module, Settings(), stored)  # Never write what would not load.
        write_module(module, stored)
    engine.swap(live)
    return warnings, stored
