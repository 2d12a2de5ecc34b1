"""A machine that can be paused, inspected, wound back and given new code. It serves the debugger."""

from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any

import cython

from vm.base.c_types import LARGEST_INT, Bool, Int, Ints, Long, Reals, ints, reals
from vm.base.errors import Fault
from vm.base.memory_layout import FIRST_ADDRESS, HOST, LEFT, LEFTWARD, RIGHTWARD, UNSET
from vm.builtins.context import Context
from vm.bytecode import opcodes as op
from vm.bytecode.module import Module
from vm.bytecode.streams import Stored
from vm.instructions.control import clear_registers, push_frame
from vm.instructions.runs import RUN_LENGTH, text_of_run
from vm.loader.load import lengthened, load_code, load_statics, load_templates, packed_ints
from vm.loader.verify_code import SIGNATURE_IS_COUNTED, SIGNATURE_ROW, SIGNATURE_SIZE, opcode_signatures
from vm.machine import Machine, StretchRow
from vm.marks.partial_order import is_beyond, is_in, nearest, neighbour
from vm.marks.storage import SLOT_ENTRY, remember, undo_to
from vm.runtime.boxing import box, unbox
from vm.runtime.state import (
    FRAME_BASE,
    FRAME_BODY,
    FRAME_CALL,
    FRAME_ROW,
    NO_NOTE,
    heir_of,
    innermost_body,
    push_choice,
    slot_of,
)

# A snapshot is a head, and then the registers of all calls, the items, the frames and the choices.
KEPT_TRAIL_TOP = 0
KEPT_SLOT_TOP = 1
KEPT_ITEM_TOP = 2
KEPT_FRAME_TOP = 3
KEPT_CHOICE_TOP = 4
KEPT_UNCOVERED_TOP = 5
KEPT_ADDRESS = 6
KEPT_BASE = 7
KEPT_FLOOR = 8
KEPT_DECIDED = 9
KEPT_STEPS = 10
KEPT_PLACE = 11
KEPT_STREAM = 12
KEPT_TOKEN = 13
KEPT_NOTE = 14
SNAPSHOT_HEAD = 15

# A row of the totals that `resume_timed` adds to, one for each body.
TOTALS_ROW = 3
TOTAL_TIME = 0
TOTAL_INSTRUCTIONS = 1
TOTAL_READINGS = 2  # Of the clock.


@cython.cfunc
def copy_reals(target: Reals, at: Int, source: Reals, start: Int, count: Int) -> Int:
    """This and the next two return the count, for the caller to move on by."""
    index: Int
    for index in range(count):
        target[at + index] = source[start + index]
    return count


@cython.cfunc
def keep_ints(kept: Reals, at: Int, source: Ints, count: Int) -> Int:
    index: Int
    for index in range(count):
        kept[at + index] = source[index]
    return count


@cython.cfunc
def restore_ints(target: Ints, kept: Reals, at: Int, count: Int) -> Int:
    index: Int
    for index in range(count):
        target[index] = cython.cast(cython.int, kept[at + index])
    return count


@cython.final
@cython.cclass
class WatchedMachine(Machine):
    """Slots are raw doubles here. `mark_at`, `value_at` and `boxed` translate them."""

    own_depth_limit: Long  # The user's. `enter` raises `depth_limit` above it for a time.

    def __init__(self, module: Module, context: Context, options: Mapping[str, Stored] | None = None) -> None:
        Machine.__init__(self, module, context, options)
        self.watching = True
        self.own_depth_limit = self.depth_limit
        self.fit_watch()

    @cython.cfunc
    def fit_watch(self) -> Int:
        """Lengthen `watch` and `counts` to cover all the code."""
        used: Int = len(self.watch) - 1
        self.watch = lengthened(self.watch, used, self.code_top - used)
        counts: Reals = reals(self.code_top + 1)
        counts[:used] = self.counts[:used]
        self.counts = counts
        return 0

    def start(self, utterance: Any) -> None:
        """Lay out an utterance and stand at the top of `main`, keeping all that follows undoable."""
        self.lay_out(utterance)
        push_choice(self, HOST, LEFT, NO_NOTE)
        self.enter_main()

    def live_module(self) -> Module:
        """A copy of the module to compile against, whose string numbers agree with this run's."""
        module = self.module.copy()
        for index in range(len(module.strings), len(self.objects)):
            thing = self.objects[index]
            module.strings.append(thing if isinstance(thing, str) else f"\0{index}")
        return module

    def extend(self, module: Module) -> None:
        """Take up a live module that has gained or replaced procedures, and keep the delta.

        Calls in progress finish in their old code.
        """
        old = self.module
        if len(module.statics) > self.static_count:
            raise Fault("too many constants have been added; load the program again")
        for text in module.strings[len(self.objects) :]:
            self.string_ids[text] = len(self.objects)
            self.objects.append(text)
        self.module, self.object_weight = module, 0
        try:
            load_templates(self, len(old.templates))
            load_statics(self, len(old.statics), self.options)
        except Fault:
            self.module = old
            raise
        load_code(self)
        self.fit_watch()
        self.keep_all()

    def set_watch(self, address: Int, bits: Int) -> None:
        """Say when to pause at an address: PAUSE_BEFORE, PAUSE_ON_FAILURE, both or neither."""
        self.watch[address] = bits

    def add_watches(self, start: Int, offsets: Iterable[int], bits: Int) -> None:
        """Add reasons to pause at some offsets in the body that is placed at `start`."""
        offset: Int
        for offset in offsets:
            self.watch[start + offset] |= bits

    def clear_watches(self) -> None:
        self.watch = ints(self.code_top + 1)

    def set_stepping(self, stepping: Bool) -> None:
        """Pause before every instruction. A signal handler may call this."""
        self.stepping = stepping

    def set_exhaustive(self, exhaustive: Bool) -> None:
        """Try every rule of a block, not only those that its table says can match."""
        self.exhaustive = exhaustive

    def count(self, address: Int) -> int:
        """How often an instruction has run."""
        return int(self.counts[address])

    def take_failed_test(self) -> Int:
        """The address of a watched TRY whose test has just failed, or 0."""
        address: Int = self.failed_test
        self.failed_test = 0
        return address

    def match_position(self) -> tuple[int, int]:
        """The mark and the stream at which the pattern in progress stands."""
        return self.place, self.stream

    def jump(self, address: Int, place: Int, stream: Int) -> None:
        """Go on from another instruction of this call, matching at a mark of a stream."""
        self.address, self.place, self.stream, self.note = address, place, stream, NO_NOTE

    def word(self, address: Int) -> Int:
        """An opcode or operand, as it is placed."""
        return self.code[address]

    def addresses_of(self, opcodes: Container[int]) -> list[int]:
        """Where the instructions with any of these opcodes are, in order."""
        signatures: Ints = opcode_signatures()
        is_wanted: Ints = packed_ints([number in opcodes for number in op.NAME_OF])
        found = []
        address: Int = FIRST_ADDRESS
        while address < self.code_top:
            if is_wanted[self.code[address]]:
                found.append(address)
            row: Int = SIGNATURE_ROW * self.code[address]
            address += signatures[row + SIGNATURE_SIZE]
            if signatures[row + SIGNATURE_IS_COUNTED]:
                address += self.code[address - 1]  # A count is the last of the fixed operands.
        return found

    def pointer(self, register: Int) -> Any:
        """The mark in a register of the innermost call, or None."""
        return self.mark_at(self.slots[slot_of(self, register)])

    def stretches_over(self, stream: Int, first: Int, second: Int, margin: Int) -> list[StretchRow]:
        """As `stretches`, but only those that cover a range, and `margin` more on each side."""
        mark: Int = nearest(self, first, stream, LEFTWARD)
        last: Int = nearest(self, second, stream, RIGHTWARD)
        for _ in range(margin):
            mark = neighbour(self, mark, stream, LEFTWARD) or mark
            last = neighbour(self, last, stream, RIGHTWARD) or last
        return [] if is_beyond(self, mark, last, RIGHTWARD) else self.stretches_between(stream, mark, last)

    def has_mark(self, stream: Int, mark: Int) -> Bool:
        return is_in(self, mark, stream)

    def resume_timed(self, clock: Callable[[], float], totals: Reals) -> None:
        """Run to the end, adding to each body's row of totals."""
        was_stepping: Bool = self.stepping
        self.stepping = self.resuming = True
        ended: Bool = False
        since: float = clock()
        try:
            while not ended:
                top: Int = self.frame_top
                row: Int = TOTALS_ROW * innermost_body(self)
                while not ended and self.frame_top == top:
                    ended = self.resume()
                    totals[row + TOTAL_INSTRUCTIONS] += 1
                now: float = clock()
                totals[row + TOTAL_TIME] += now - since
                totals[row + TOTAL_READINGS] += 1
                since = now
        finally:
            self.stepping = was_stepping

    def depth(self) -> Int:
        """How many calls are in progress."""
        return self.frame_top // FRAME_ROW

    def first_slot(self) -> Int:
        """Of the innermost call."""
        return self.base

    def calls(self) -> list[tuple[int, int, int]]:
        """For each call in progress, outermost first: its body, first slot, and the address that made it."""
        row: Int
        found = []
        for row in range(0, self.frame_top, FRAME_ROW):
            found.append(
                (self.frames[row + FRAME_BODY], self.frames[row + FRAME_BASE], self.frames[row + FRAME_CALL])
            )
        return found

    def slot(self, index: Int) -> float:
        """Register r of a call is slot `first + r`, and static r is slot `~r`."""
        return self.slots[index]

    def set_slot(self, index: Int, raw: float) -> None:
        """Write a slot so that going back to an earlier snapshot undoes it."""
        remember(self, index, SLOT_ENTRY, self.slots[index])
        self.slots[index] = raw

    def mark_at(self, raw: float) -> Any:
        """The mark that a pointer's slot stands for, or None if it is unset."""
        return None if raw == UNSET or raw == 0 else heir_of(self, cython.cast(cython.int, raw))

    def value_at(self, raw: float) -> Any:
        return unbox(self, raw)

    def run_text_at(self, raw: float) -> str:
        """The tokens in the slot of a variable such as `$$x`, which must be set, as `print` writes them."""
        return text_of_run(self, cython.cast(cython.int, raw))

    def run_length_at(self, raw: float) -> Int:
        return self.cells[cython.cast(cython.int, raw) + RUN_LENGTH]

    def boxed(self, value: Any) -> float:
        return box(self, value)

    def enter(self, procedure: Int, arguments: Iterable[float]) -> Int:
        """Call a procedure on top of whatever is in progress, and return its first slot.

        `resume` returns True when it ends, and its slots can then still be read. Limits count afresh,
        so that a program that has met one can still be examined.
        """
        self.depth_limit = self.own_depth_limit + self.frame_top // FRAME_ROW
        self.object_weight = 0
        body: Int = self.procedure_bodies[procedure]
        base: Int = clear_registers(self, body)
        for index, raw in enumerate(arguments):
            self.slots[base + index] = raw
        self.address = push_frame(self, body, HOST, self.choice_top)
        self.item_top = self.steps = self.next_poll = 0
        self.resuming = False
        return base

    def outcome(self) -> tuple[bool, Any]:
        """Whether the host's last call succeeded, and the value that it returned."""
        return self.succeeded, unbox(self, self.result) if self.succeeded else None

    def trail_height(self) -> Int:
        return self.trail_top

    def choice_height(self) -> Int:
        """It falls when an item of a pattern fails."""
        return self.choice_top

    def take_trail_low(self) -> Int:
        """The lowest that the trail was unwound to since last asked. Higher snapshots are void."""
        low: Int = self.trail_low
        self.trail_low = LARGEST_INT
        return low

    def snapshot(self) -> Any:
        """All that the trail does not restore, as one array of doubles for `restore`."""
        registers: Int = self.slot_top - self.static_count
        kept: Reals = reals(SNAPSHOT_HEAD + registers + self.item_top + self.frame_top + self.choice_top)
        kept[KEPT_TRAIL_TOP] = self.trail_top
        kept[KEPT_SLOT_TOP] = self.slot_top
        kept[KEPT_ITEM_TOP] = self.item_top
        kept[KEPT_FRAME_TOP] = self.frame_top
        kept[KEPT_CHOICE_TOP] = self.choice_top
        kept[KEPT_UNCOVERED_TOP] = self.uncovered_top
        kept[KEPT_ADDRESS] = self.address
        kept[KEPT_BASE] = self.base
        kept[KEPT_FLOOR] = self.floor
        kept[KEPT_DECIDED] = self.decided
        kept[KEPT_STEPS] = self.steps
        kept[KEPT_PLACE] = self.place
        kept[KEPT_STREAM] = self.stream
        kept[KEPT_TOKEN] = self.token
        kept[KEPT_NOTE] = self.note
        at: Int = SNAPSHOT_HEAD
        at += copy_reals(kept, at, self.slots, self.static_count, registers)
        at += copy_reals(kept, at, self.items, 0, self.item_top)
        at += keep_ints(kept, at, self.frames, self.frame_top)
        keep_ints(kept, at, self.choices, self.choice_top)
        return kept

    def restore(self, snapshot: Any, undo: Bool) -> None:
        """Stand where a snapshot was taken. Without `undo`, the delta and globals stay as they are."""
        kept: Reals = snapshot
        self.slot_top = int(kept[KEPT_SLOT_TOP])
        self.item_top = int(kept[KEPT_ITEM_TOP])
        self.frame_top = int(kept[KEPT_FRAME_TOP])
        self.choice_top = int(kept[KEPT_CHOICE_TOP])
        self.uncovered_top = int(kept[KEPT_UNCOVERED_TOP])
        self.address = int(kept[KEPT_ADDRESS])
        self.base = int(kept[KEPT_BASE])
        self.floor = int(kept[KEPT_FLOOR])
        self.decided = int(kept[KEPT_DECIDED])
        self.steps = int(kept[KEPT_STEPS])
        self.place = int(kept[KEPT_PLACE])
        self.stream = int(kept[KEPT_STREAM])
        self.token = int(kept[KEPT_TOKEN])
        self.note = int(kept[KEPT_NOTE])
        if undo:
            undo_to(self, int(kept[KEPT_TRAIL_TOP]))
        at: Int = SNAPSHOT_HEAD
        at += copy_reals(self.slots, self.static_count, kept, at, self.slot_top - self.static_count)
        at += copy_reals(self.items, 0, kept, at, self.item_top)
        at += restore_ints(self.frames, kept, at, self.frame_top)
        restore_ints(self.choices, kept, at, self.choice_top)
        self.depth_limit = self.own_depth_limit
        self.fuel = self.fuel_given = self.next_poll = self.failed_test = 0
        self.resuming = True
