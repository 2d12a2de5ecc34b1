"""What a breakpoint waits for, and where."""

from dataclasses import dataclass, field
from typing import NamedTuple

from debugger.engine.events import Event
from delta.observe.code_map import Body, Kind, Spot
from delta.observe.place_names import Region
from delta.observe.source_versions import SourceBook
from vm.bytecode import opcodes as op


class Trigger(NamedTuple):
    """A kind of event, which the other parts may narrow."""

    kind: Kind
    streams: frozenset[int] = frozenset()  # For a change; with none, any.
    name: str = ""  # A tag or a rule's label; for instructions, the statement that they stand for.
    opcodes: frozenset[int] = frozenset()
    address: int = 0

    def accepts(self, event: Event, spot: Spot) -> bool:
        """Whether an event of the right kind is one of those meant."""
        landmark, instruction = event.landmark, spot.instruction
        if self.kind == Kind.INSTRUCTION:
            if instruction.opcode == op.PUT and self.name:
                return op.PUT in self.opcodes and self.name == (
                    "insert" if instruction.operand("count") else "delete"
                )
            return instruction.opcode in self.opcodes or landmark.address == self.address
        if landmark.change and self.streams:
            merges = landmark.change.instructions[0].opcode == op.MERGE  # Which may touch any stream.
            return merges or not self.streams.isdisjoint(landmark.change.streams)
        return not self.name or landmark.name == self.name


@dataclass(eq=False)
class Breakpoint:
    """A trigger, with the places that it keeps to and what to do when it is hit."""

    trigger: Trigger
    wording: str  # Of the trigger, as a command has it.
    regions: list[Region] = field(default_factory=list)  # With none, it is everywhere.
    condition: str = ""
    commands: list[str] = field(default_factory=list)  # The front end runs them.
    is_temporary: bool = False
    is_enabled: bool = True
    number: int = 0
    hits: int = 0
    ignored: int = 0  # How many more hits to pass over.

    def candidates(self, body: Body) -> list[int]:
        """The offsets in a body at which the machine has to pause for this."""
        trigger = self.trigger
        if trigger.kind == Kind.ENTRY:  # An entry is seen by stepping into a call.
            return body.offsets_of((op.CALL, op.FIND))
        if self.regions and all(region.procedure not in (None, body.title) for region in self.regions):
            return []
        if trigger.address:
            return [trigger.address - body.start] if body.start <= trigger.address < body.end else []
        return body.offsets_of(trigger.opcodes) + body.candidates(trigger.kind)

    def awaits(self, event: Event, spot: Spot, book: SourceBook) -> bool:
        """Whether an event of the trigger's kind is a hit, as long as the condition holds."""
        if not self.trigger.accepts(event, spot):
            return False
        landmark = event.landmark
        regions = [each for each in self.regions if each.holds(spot, landmark, book)]
        if self.regions and not regions:
            return False
        if event.kind != Kind.STATEMENT or landmark.starts_line:
            return True
        # A line stops a run once, at its first statement, unless a later one was named by its column.
        return any(region.first_column == landmark.line.column for region in regions)

    def follow_patch(self, book: SourceBook) -> None:
        """Keep to the same text when a patch has moved it."""
        self.regions = [region.after_patch(book) for region in self.regions]
