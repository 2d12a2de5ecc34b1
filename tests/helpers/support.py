"""Compiling and running Delta programs inside the test process."""

from pathlib import Path
from typing import NamedTuple

from delta.base.errors import Diagnostic
from delta.compiler.build import compile_file, compile_text
from delta.running.readout import Streams, aligned, read_streams
from delta.running.runner import Runner
from delta.running.settings import Settings, checked_limits, checked_options
from vm.base.strings import nfc, show

ROOT = Path(__file__).resolve().parents[2]
SAMPLE = Path(__file__).with_name("sample.dl")


class Outcome(NamedTuple):
    """One variant of one utterance."""

    printed: list[str]
    streams: Streams
    warnings: list[Diagnostic]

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
    """Source text, or a Path to it, compiled. CompileError and RunError pass through."""

    def __init__(self, source, options=None, limits=None, **settings):
        is_file = isinstance(source, Path)
        self.module, self.warnings = compile_file(str(source)) if is_file else compile_text(source)
        self.configure(options, limits, **settings)

    def configure(self, options=None, limits=None, **settings):
        chosen = checked_options(self.module, options or {}), checked_limits(limits or {})
        self.runner = Runner(self.module, Settings(*chosen, **settings))
        self.runner.machine.want(None, False)

    def variants(self, text):
        machine = self.runner.machine
        return [
            Outcome(
                machine.take_printed().splitlines(),
                read_streams(machine, self.module),
                self.runner.warnings(),
            )
            for _ in self.runner.variants(nfc(text))
        ]

    def run(self, text=""):
        return self.variants(text)[0]

    def printed(self, text=""):
        """The printed lines alone, which is much quicker than reading the streams out."""
        for _ in self.runner.variants(nfc(text)):
            return self.runner.machine.take_printed().splitlines()
