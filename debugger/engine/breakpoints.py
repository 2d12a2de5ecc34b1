"""What a breakpoint waits for, and where."""

from dataclasses import dataclass, field
from typing import NamedTuple

from debugger.engine.events import Event
from debugger.engine.source_versions import SourceBook
from delta.observe.code_map import Body, Kind, Spot
from vm.bytecode import opcodes as op

LAST_LINE = 1 << 31


class Region(NamedTuple):
    """A procedure, some lines of a file's latest version, or some lines of a procedure."""

    procedure: str | None = None
    source: int | None = None
    first: int = 0
    last: int = LAST_LINE


class Trigger(NamedTuple):
    kind: Kind
    streams: frozenset[int] = frozenset()
    name: str = ""  # A tag or a rule's label; for instructions, the statement that they stand for.
    opcodes: frozenset[int] = frozenset()
    address: int = 0

    def accepts(self, event: Event, spot: Spot) -> bool:
        landmark = event.landmark
        if self.kind == Kind.INSTRUCTION:
            opcode, operands = spot.instruction.opcode, spot.instruction.operands
            if opcode == op.PUT and self.name:  # With no tokens, it deletes.
                return opcode in self.opcodes and (self.name == "insert") == (operands[3] > 0)
            return opcode in self.opcodes or landmark.address == self.address
        if landmark.change and self.streams:
            merges = landmark.change.instructions[0].opcode == op.MERGE
            return merges or not self.streams.isdisjoint(landmark.change.streams)
        if self.name:
            return landmark.name == self.name
        return self.kind != Kind.STATEMENT or landmark.starts_line


@dataclass(eq=False)
class Breakpoint:
    trigger: Trigger
    wording: str  # Of the trigger, as a command has it.
    regions: list[Region] = field(default_factory=list)
    condition: str = ""
    commands: list[str] = field(default_factory=list)  # The front end runs them.
    is_temporary: bool = False
    is_enabled: bool = True
    number: int = 0
    hits: int = 0
    ignored: int = 0  # How many more hits to pass over.

    def may_cover(self, body: Body) -> bool:
        return not self.regions or any(region.procedure in (None, body.title) for region in self.regions)

    def candidates(self, body: Body) -> list[int]:
        """The offsets in a body at which the machine has to pause for this."""
        trigger = self.trigger
        if trigger.kind == Kind.ENTRY:
            return body.offsets_of((op.CALL, op.FIND))
        if not self.may_cover(body):
            return []
        if trigger.address:
            return [trigger.address - body.start] * (
                0 <= trigger.address - body.start < len(body.procedure.code)
            )
        return body.offsets_of(trigger.opcodes) + body.candidates(trigger.kind)

    def covers(self, event: Event, body: Body, book: SourceBook) -> bool:
        if not self.regions:
            return True
        source, line = book.position(event.landmark.line)
        return any(
            region.procedure in (None, body.title)
            and region.source in (None, source)
            and region.first <= line <= region.last
            for region in self.regions
        )

    def follow_patch(self, book: SourceBook) -> None:
        """Keep to the same text when a patch has moved it."""
        self.regions = [
            region
            if region.source is None
            else Region(
                region.procedure,
                book.latest(region.source),
                book.moved(region.source, region.first)[0],
                book.moved(region.source, region.last)[0],
            )
            for region in self.regions
        ]
