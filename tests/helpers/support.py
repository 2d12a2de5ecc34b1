"""Compiling and running Delta programs inside the test process."""

from functools import cached_property
from pathlib import Path

import delta
from delta.running.readout import aligned
from delta.running.runner import Runner
from vm.base.strings import show

ROOT = Path(__file__).resolve().parents[2]
SAMPLE = Path(__file__).with_name("sample.dl")


class Outcome:
    """One variant of one utterance, in forms that are short to write down."""

    def __init__(self, result):
        self.printed, self.streams, self.warnings = (
            result.printed.splitlines(),
            result.streams,
            result.warnings,
        )

    def names(self, stream):
        """Every stretch: a name, `GAP`, or `_` for an empty one. The space token is shown as `␣`."""
        return " ".join(_name(stretch) for stretch in self.streams[stream])

    def field(self, stream, name):
        """That field of every token, with `-` where it is unset or false."""
        values = (stretch.fields.get(name) for stretch in self.streams[stream] if stretch.is_token)
        return " ".join("-" if value is None or value is False else show(value) for value in values)

    def alignment(self, first, second):
        """The two streams cut at the marks that they share, as in `t.h=dh e=_`."""
        pairs = aligned(self.streams[first], self.streams[second])
        return " ".join("=".join(".".join(map(_name, group)) for group in pair) for pair in pairs)


def _name(stretch):
    return "_" if stretch.name is None else stretch.name.replace(" ", "␣")


class Program:
    """Source text, or a Path to it, run through the public API. CompileError and RunError pass through."""

    def __init__(self, source, options=None, limits=None, **settings):
        self.compiled = delta.load(source) if isinstance(source, Path) else delta.compile(source)
        self.warnings = list(self.compiled.warnings)
        self.configure(options, limits, **settings)

    def configure(self, options=None, limits=None, files=None, externs=None):
        self.program = self.compiled
        if options or limits or externs:
            self.program = self.program.with_options(**options or {}).with_limits(**limits or {})
            self.program = self.program.with_externs(**externs or {})
        if files:
            self.program = self.program.with_files(files)

    @cached_property
    def runner(self):
        """For input that the public API does not take: a whole delta."""
        return Runner(self.program._module, self.program._settings)

    def variants(self, text):
        return list(map(Outcome, self.program.run(text).variants))

    def run(self, text=""):
        return self.variants(text)[0]

    def printed(self, text=""):
        return self.run(text).printed
