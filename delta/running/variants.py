"""What running an utterance gives. The Python API and deltarun both get their results here."""

from typing import Any, NamedTuple

from delta.base.errors import Diagnostic
from delta.running.readout import Stretch, read_streams
from delta.running.runner import Runner
from vm.core import Tracks


class Variant(NamedTuple):
    """The result of one way of applying the optional rules."""

    printed: str
    streams: dict[str, list[Stretch]]  # Empty unless they were asked for.
    line: str  # One field of one stream's tokens, if that was asked for.
    spoken: list[Tracks]  # One for each `speak`, if sound is wanted.
    warnings: list[Diagnostic]

    def looks_like(self, other: "Variant") -> bool:
        """Sounds are never compared, so a variant that speaks is like no other."""
        shown = self.printed, self.line, self.streams
        return not self.spoken and shown == (other.printed, other.line, other.streams)


def run_utterance(
    runner: Runner, utterance: Any, with_streams: bool = True, line_of: tuple[int, int] | None = None
) -> list[Variant]:
    """Each variant that differs from those before it, in what is read out. Raises RunError.

    Reading the streams out takes longer than most programs do, so a caller may do without them, or ask
    instead for the line of one stream and field, by their numbers.
    """
    machine = runner.machine
    variants: list[Variant] = []
    for _ in runner.variants(utterance):
        with runner.locating_faults():
            streams = read_streams(machine, runner.module) if with_streams else {}
            line = machine.stream_line(*line_of) if line_of else ""
        variant = Variant(machine.take_printed(), streams, line, machine.take_spoken(), runner.warnings())
        twin = next(filter(variant.looks_like, variants), None)
        if twin is None:
            variants.append(variant)
        else:
            twin.warnings.extend(each for each in variant.warnings if each not in twin.warnings)
    return variants
