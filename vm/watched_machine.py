"""A machine that can be paused, inspected, wound back and given new code. It serves the debugger."""

from typing import Any

import cython

from vm.base.c_types import Bool, Int, Ints, Long, Reals, ints, reals
from vm.base.errors import Fault
from vm.base.memory_layout import LANE, LEFT, LEFTWARD, ORIGIN, RIGHT, RIGHTWARD, UNSET
from vm.bytecode import opcodes as op
from vm.instructions.control import clear_registers, push_frame
from vm.loader.load import lengthened, load_code, load_templates
from vm.machine import Machine
from vm.marks.partial_order import is_in, nearest, neighbour, rank_of, stretch_beside
from vm.marks.storage import SLOT_ENTRY, remember, undo_to
from vm.runtime.boxing import box, unbox
from vm.runtime.state import FRAME_BASE, FRAME_BODY, FRAME_CALL, FRAME_ROW, heir_of, push_choice

SNAPSHOT_HEAD = 15  # The numbers in a snapshot before its slots, items, frames and choices.


@cython.final
@cython.cclass
class WatchedMachine(Machine):
    """Slots are raw doubles here. `mark_at`, `value_at` and `boxed` translate them."""

    own_depth_limit: Long

    def __init__(self, module: Any, context: Any, options: Any = None) -> None:
        Machine.__init__(self, module, context, options)
        self.watching = True
        self.own_depth_limit = self.depth_limit
        self.fit_watch(0)

    @cython.cfunc
    def fit_watch(self, used: Int) -> Int:
        self.watch = lengthened(self.watch, used, self.code_top - used)
        counts: Reals = reals(self.code_top + 1)
        counts[:used] = self.counts[:used]
        self.counts = counts
        return 0

    def start(self, utterance: Any) -> None:
        """Lay out an utterance and stand at the top of `main`, keeping all that follows undoable."""
        self.lay_out(utterance)
        push_choice(self, 0, LEFT, 0)
        self.enter_main()

    def reload(self, module: Any) -> None:
        """Start afresh with a module. Addresses change, and watches and counts are dropped."""
        self.module = module
        self.load()
        self.fit_watch(0)

    def live_module(self) -> Any:
        """A copy of the module to compile against, whose string numbers agree with this run's."""
        module = self.module.copy()
        for index in range(len(module.strings), len(self.objects)):
            thing = self.objects[index]
            module.strings.append(thing if isinstance(thing, str) else f"\0{index}")
        return module

    def extend(self, module: Any) -> None:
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
            self.load_statics(len(old.statics))
        except Fault:
            self.module = old
            raise
        used: Int = self.code_top
        self.code_top, self.data_top = load_code(self, self.placed, self.code_top, self.data_top)
        self.fit_watch(used)
        self.cell_floor, self.real_floor, self.object_floor = self.cell_top, self.real_top, len(self.objects)

    def set_watch(self, address: Int, bits: Int) -> None:
        self.watch[address] = bits

    def add_watches(self, start: Int, offsets: Any, bits: Int) -> None:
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

    def count(self, address: Int) -> Any:
        """How often an instruction has run."""
        return int(self.counts[address])

    def take_failed_test(self) -> Int:
        """The address of a watched TRY whose test has just failed, or 0."""
        address: Int = self.failed_test
        self.failed_test = 0
        return address

    def match_position(self) -> Any:
        return self.place, self.stream

    def jump(self, address: Int, place: Int, stream: Int) -> None:
        """Go on from another instruction of this call, matching at a mark of a stream."""
        self.address, self.place, self.stream, self.note = address, place, stream, 0

    def word(self, address: Int) -> Int:
        """An opcode or operand, as it is placed."""
        return self.code[address]

    def addresses_of(self, opcodes: Any) -> Any:
        """Where the instructions with any of these opcodes are, in order."""
        rows: Ints = ints(3 * len(op.TABLE))
        for number, opcode in enumerate(op.TABLE):
            rows[3 * number] = opcode.size
            rows[3 * number + 1] = opcode.is_counted
            rows[3 * number + 2] = number in opcodes
        found = []
        for start, procedure in self.placed:
            address: Int = start
            end: Int = start + len(procedure.code)
            while address < end:
                row: Int = 3 * self.code[address]
                if rows[row + 2]:
                    found.append(address)
                address += rows[row]
                if rows[row + 1]:
                    address += self.code[address - 1]
        return found

    def pointer(self, register: Int) -> Any:
        """The mark in a register of the innermost call, or None."""
        return self.mark_at(self.slots[self.base + register if register >= 0 else ~register])

    def stretches_over(self, stream: Int, first: Int, second: Int, margin: Int) -> Any:
        """As `stretches`, but only those that cover a range, and `margin` more on each side."""
        mark: Int = nearest(self, first, stream, LEFTWARD)
        last: Int = nearest(self, second, stream, RIGHTWARD)
        for _ in range(margin):
            mark = neighbour(self, mark, stream, LEFTWARD) or mark
            last = neighbour(self, last, stream, RIGHTWARD) or last
        found = []
        while mark != RIGHT and rank_of(self, mark) < rank_of(self, last):
            following: Int = neighbour(self, mark, stream, RIGHTWARD)
            origin: Int = self.cells[mark + LANE * stream + ORIGIN]
            found.append((mark, following, stretch_beside(self, mark, stream, RIGHTWARD), origin))
            mark = following
        return found

    def has_mark(self, stream: Int, mark: Int) -> Bool:
        return is_in(self, mark, stream)

    def resume_timed(self, clock: Any, totals: Reals) -> None:
        """Run to the end, adding to three totals for each body: time, instructions and clock readings."""
        was_stepping: Bool = self.stepping
        self.stepping = self.resuming = True
        ended: Bool = False
        since: float = clock()
        try:
            while not ended:
                top: Int = self.frame_top
                row: Int = 3 * self.frames[top - FRAME_ROW + FRAME_BODY]
                while not ended and self.frame_top == top:
                    ended = self.resume()
                    totals[row + 1] += 1
                now: float = clock()
                totals[row] += now - since
                totals[row + 2] += 1
                since = now
        finally:
            self.stepping = was_stepping

    def depth(self) -> Int:
        return self.frame_top // FRAME_ROW

    def first_slot(self) -> Int:
        """Of the innermost call."""
        return self.base

    def calls(self) -> Any:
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
        remember(self, index, SLOT_ENTRY, self.slots[index])
        self.slots[index] = raw

    def mark_at(self, raw: float) -> Any:
        return None if raw == UNSET or raw == 0 else heir_of(self, cython.cast(cython.int, raw))

    def value_at(self, raw: float) -> Any:
        return unbox(self, raw)

    def boxed(self, value: Any) -> float:
        return box(self, value)

    def enter(self, procedure: Int, arguments: Any) -> Int:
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
        self.address = push_frame(self, body, 0, self.choice_top)
        self.item_top = self.steps = self.next_poll = 0
        self.resuming = False
        return base

    def outcome(self) -> Any:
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
        self.trail_low = 0x7FFFFFFF
        return low

    def snapshot(self) -> Any:
        """All that the trail does not restore, as one array of doubles."""
        count: Int = self.slot_top - self.static_count
        kept: Reals = reals(SNAPSHOT_HEAD + count + self.item_top + self.frame_top + self.choice_top)
        heights = (self.trail_top, count, self.item_top, self.frame_top, self.choice_top, self.uncovered_top)
        progress = (self.address, self.base, self.floor, self.decided, self.steps)
        index: Int
        for index, number in enumerate(heights + progress + (self.place, self.stream, self.token, self.note)):
            kept[index] = number
        at: Int = SNAPSHOT_HEAD
        for index in range(count):
            kept[at + index] = self.slots[self.static_count + index]
        at += count
        for index in range(self.item_top):
            kept[at + index] = self.items[index]
        at += self.item_top
        for index in range(self.frame_top):
            kept[at + index] = self.frames[index]
        at += self.frame_top
        for index in range(self.choice_top):
            kept[at + index] = self.choices[index]
        return kept

    def restore(self, snapshot: Any, undo: Bool) -> None:
        """Stand where a snapshot was taken. Without `undo`, the delta and globals stay as they are now."""
        kept: Reals = snapshot
        index: Int
        count: Int
        head = [int(kept[index]) for index in range(SNAPSHOT_HEAD)]
        height, count, self.item_top, self.frame_top, self.choice_top, self.uncovered_top = head[:6]
        self.address, self.base, self.floor, self.decided, self.steps = head[6:11]
        self.place, self.stream, self.token, self.note = head[11:]
        self.slot_top = self.static_count + count
        if undo:
            undo_to(self, height)
        at: Int = SNAPSHOT_HEAD
        for index in range(count):
            self.slots[self.static_count + index] = kept[at + index]
        at += count
        for index in range(self.item_top):
            self.items[index] = kept[at + index]
        at += self.item_top
        for index in range(self.frame_top):
            self.frames[index] = cython.cast(cython.int, kept[at + index])
        at += self.frame_top
        for index in range(self.choice_top):
            self.choices[index] = cython.cast(cython.int, kept[at + index])
        self.depth_limit = self.own_depth_limit
        self.fuel = self.fuel_given = self.next_poll = self.failed_test = 0
        self.resuming = True
