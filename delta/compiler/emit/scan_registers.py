"""The registers that a block's scans and its rules share."""

from typing import NamedTuple

from delta.compiler.check.directions import along
from delta.compiler.check.rules import CheckedBlock, CheckedRule
from delta.compiler.emit.emitter import Emitter
from delta.compiler.emit.matching import Ends
from vm.bytecode.opcodes import Kind

PARAMETERS = ["^from", "^to"]


class Longest(NamedTuple):
    """The registers with which `longest` compares the rules at one place."""

    length: int
    is_final: int


class Deferral(NamedTuple):
    """The registers with which a `simultaneous` block makes its changes after a scan."""

    queue: int
    inserted_at: int  # Where the last insertion was made,
    inserted_to: int  # and where its tokens end.
    first_kept: int  # Each change has its own copy of this register, and of all later ones.


class ScanRegisters:
    """Make these before any other register of the block."""

    def __init__(self, out: Emitter, block: CheckedBlock) -> None:
        def pointer(name: str = "") -> int:
            return out.register(Kind.POINTER, name)

        def value() -> int:
            return out.register(Kind.VALUE)

        self.parameters = Ends(*map(pointer, PARAMETERS))
        self._direction = block.direction
        self.deferral: Deferral | None = None
        if block.is_simultaneous:
            queue, inserted_at, inserted_to = out.register(Kind.QUEUE), pointer(), pointer()
            self.deferral = Deferral(queue, inserted_at, inserted_to, first_kept=inserted_to + 1)
        self.range = Ends(pointer(), pointer())  # What is being scanned.
        self.first, self.last = along(block.direction, self.range)
        self.place = pointer("^place")
        self.beyond = pointer()  # Where the focus ends.
        self.longest = Longest(value(), value()) if block.prefers_longest else None
        self.rescanned_to = pointer()  # With the next, what AGAIN needs to stop an endless rescan.
        self.rescans = value()
        self.unit: Ends | None = None  # What the contexts must stay inside.
        if block.fence:
            self.unit = Ends(pointer(), pointer())
        elif block.is_confined:
            self.unit = self.parameters

    def focus_end(self, rule: CheckedRule) -> int:
        return self.beyond if rule.focus else self.place

    def focus(self, rule: CheckedRule) -> Ends:
        return Ends(*along(self._direction, (self.place, self.focus_end(rule))))
