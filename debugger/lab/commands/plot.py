"""deltalab plot: streams, waveform, spectrogram and tracks on one time axis."""

import argparse
import importlib.util

from debugger.lab.analysis.program_under_study import Subject
from debugger.lab.output.figure_model import chosen_tracks, read_picture
from delta.base.errors import DeltaError, UsageError
from delta.commands.flags import report
from delta.modules.module_files import write_file
from vm.base.errors import Fault

FORMS = ("png", "svg", "pdf")
MISSING_EXTRA = "drawing needs the extra `plot`, which is matplotlib: pip install matplotlib"


def can_draw() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def run(arguments: argparse.Namespace) -> int:
    """matplotlib is an extra, so it is imported only once it is known to be there."""
    form = arguments.output.rpartition(".")[2].lower()
    if form not in FORMS:
        raise UsageError(f"the ending of {arguments.output} must be .png, .svg or .pdf")
    if not can_draw():
        raise DeltaError(MISSING_EXTRA)
    from debugger.lab.output.figure_matplotlib import PIXELS_PER_POINT, draw

    subject = Subject(arguments.program, arguments)
    columns, tracks = list(map(subject.column, arguments.stream)), chosen_tracks(subject, arguments.track)
    machine = subject.runner.machine
    machine.want(None, True)
    try:
        machine.run(arguments.text)
    except Fault as fault:
        raise subject.locator.failure(machine, fault) from None
    for warning in subject.runner.warnings():
        report(warning)
    picture = read_picture(subject, machine, arguments.text, columns, tracks)
    drawing = draw(picture, form, arguments.width / PIXELS_PER_POINT if arguments.width else None)
    write_file(arguments.output, drawing.data)
    if drawing.lacks_glyphs and form != "svg":
        report(
            "warning: matplotlib's font lacks some of these characters; an .svg file uses the viewer's fonts"
        )
    return 0
