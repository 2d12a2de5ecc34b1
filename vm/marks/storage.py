"""The arrays that hold a delta and its variables, and the trail that undoes writes to them."""

from collections.abc import Callable

import cython

from vm.base.c_types import INT_BYTES, REAL_BYTES, Bool, Int, Ints, Long, Reals, ints, reals
from vm.base.errors import over_limit
from vm.base.limits import MOST_ELEMENTS, MOST_STREAMS, MOST_WORDS
from vm.base.memory_layout import FIRST_FREE_CELL, FIRST_FREE_REAL, LEFT

# Whether the machine keeps what only a debugger needs. benchmarks/hooks.py builds it without, to compare.
HAS_HOOKS = True

# A trail entry is an index, above two bits that say what it is an index of.
ENTRY_BITS = 2
ENTRY_MASK = 3
CELL_ENTRY = 0
REAL_ENTRY = 1
SLOT_ENTRY = 2
ACTION_ENTRY = 3

# The arrays start at these sizes, and grow as they need to.
LARGE_ARRAY = 1 << 14
MEDIUM_ARRAY = 1 << 12
FIRST_TRAIL = 1 << 10
SMALL_ARRAY = 1 << 8
MEGABYTE = 1 << 20


@cython.cclass
class Store:
    """A delta. Functions take it as `d`, and are not methods, so that C can inline them."""

    cells: Ints  # Marks and tokens, as vm/base/memory_layout.py lays them out.
    cell_top: Int
    reals: Reals  # Their ranks, times and values.
    real_top: Int
    slots: Reals  # Statics, then the registers of each call in progress.
    trail: Ints
    trail_values: Reals  # What each entry's place held before.
    trail_top: Int
    trail_low: Int  # The lowest that the trail has been unwound to, for the debugger.
    undo_actions: list[Callable[[], object]]
    choice_top: Int  # Writes go on the trail only while a choice is open.
    size_limit: Long  # Megabytes.
    extra_bytes: Long  # How much the arrays have grown by.
    fuel: Long  # Steps until the interpreter next looks at its limit; searches use them up too.
    address: Int  # The instruction in progress.

    stream_count: Int
    mark_size: Int
    time_stream: Int  # -1 if there is none.
    linked_streams: Int  # A bit for each stream that links point to.
    tiered_streams: Int  # A bit for each tier, and one for their base.
    base_stream: Int  # -1 if there are no tiers.
    fingers: Ints  # For each stream, the mark where its last search ended.
    agenda: Ints  # The marks that a search has found.
    searches: Int  # The number of the latest, which it leaves in each mark's SEEN.
    timed: Int  # Cached times hold up to this mark, if TIME_VERSION is still `timed_version`.
    timed_version: Int
    time_edits: Int  # The highest version so far. Undoing does not lower it, so none is used twice.

    def __init__(self, size_limit: Long) -> None:
        self.cells = ints(LARGE_ARRAY)
        self.reals = reals(MEDIUM_ARRAY)
        self.slots = reals(MEDIUM_ARRAY)
        self.trail = ints(FIRST_TRAIL)
        self.trail_values = reals(FIRST_TRAIL)
        self.fingers = ints(MOST_STREAMS)
        self.agenda = ints(SMALL_ARRAY)
        self.undo_actions = []
        self.cell_top = FIRST_FREE_CELL
        self.real_top = FIRST_FREE_REAL
        self.trail_top = self.trail_low = self.choice_top = self.address = 0
        self.stream_count = self.mark_size = self.linked_streams = self.searches = self.timed_version = 0
        self.time_edits = self.tiered_streams = 0
        self.time_stream = self.base_stream = -1
        self.timed = LEFT
        self.size_limit = size_limit
        self.extra_bytes = self.fuel = 0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def has_bit(bits: Int, index: Int) -> Bool:
    return (bits >> index) & 1 != 0


@cython.cfunc
def larger_size(d: Store, size: Long, needed: Long, width: Int) -> Int:
    """The next size for an array of elements `width` bytes wide, counted against the limit `size`."""
    larger: Long = max(size + size // 2, needed)
    if d.extra_bytes + (larger - size) * width > d.size_limit * MEGABYTE or larger > MOST_ELEMENTS:
        raise over_limit("the delta and its undo trail take too many megabytes", "size", d.size_limit)
    d.extra_bytes += (larger - size) * width
    return larger


@cython.cfunc
def more_ints(d: Store, old: Ints, needed: Long) -> Ints:
    new: Ints = ints(larger_size(d, len(old), needed, INT_BYTES))
    new[: len(old)] = old
    return new


@cython.cfunc
def more_reals(d: Store, old: Reals, needed: Long) -> Reals:
    new: Reals = reals(larger_size(d, len(old), needed, REAL_BYTES))
    new[: len(old)] = old
    return new


@cython.cfunc
def grow_cells(d: Store, count: Int) -> Int:
    """Like each `grow_` function, this is the rare path, kept out of the code that is inlined."""
    d.cells = more_ints(d, d.cells, d.cell_top + count + MOST_WORDS)
    return 0


@cython.cfunc
def grow_reals(d: Store, count: Int) -> Int:
    d.reals = more_reals(d, d.reals, d.real_top + count)
    return 0


@cython.cfunc
@cython.inline
def allocate_cells(d: Store, count: Int) -> Int:
    """Room that stays taken to the end of the utterance, so that no index is ever reused."""
    start: Int = d.cell_top
    if start + count + MOST_WORDS > len(d.cells):
        grow_cells(d, count)
    d.cell_top = start + count
    return start


@cython.cfunc
@cython.inline
def allocate_reals(d: Store, count: Int) -> Int:
    start: Int = d.real_top
    if start + count > len(d.reals):
        grow_reals(d, count)
    d.real_top = start + count
    return start


@cython.cfunc
def grow_trail(d: Store) -> Int:
    d.trail_values = more_reals(d, d.trail_values, d.trail_top + 1)
    d.trail = more_ints(d, d.trail, d.trail_top + 1)
    return 0


@cython.cfunc
@cython.inline
def remember(d: Store, index: Int, kind: Int, old: float) -> Int:
    """Put on the trail what a place holds before it is written."""
    top: Int = d.trail_top
    if top >= len(d.trail):
        grow_trail(d)
    d.trail[top] = (index << ENTRY_BITS) + kind
    d.trail_values[top] = old
    d.trail_top = top + 1
    return 0


@cython.cfunc
@cython.inline
def write_cell(d: Store, index: Int, value: Int) -> Int:
    """Write a cell so that failure undoes it."""
    if d.choice_top:
        remember(d, index, CELL_ENTRY, d.cells[index])
    d.cells[index] = value
    return 0


@cython.cfunc
def write_real(d: Store, index: Int, value: float) -> Int:
    if d.choice_top:
        remember(d, index, REAL_ENTRY, d.reals[index])
    d.reals[index] = value
    return 0


@cython.cfunc
def on_undo(d: Store, action: Callable[[], object]) -> Int:
    """Have a Python function called if the work in progress is undone."""
    if d.choice_top:
        remember(d, len(d.undo_actions), ACTION_ENTRY, 0)
        d.undo_actions.append(action)
    return 0


@cython.cfunc
def undo_to(d: Store, height: Int) -> Int:
    """Unwind the trail to a height that it had, putting back all that was written since."""
    top: Int = d.trail_top
    while top > height:
        top -= 1
        kind: Int = d.trail[top] & ENTRY_MASK
        index: Int = d.trail[top] >> ENTRY_BITS
        old: float = d.trail_values[top]
        if kind == SLOT_ENTRY:
            d.slots[index] = old
        elif kind == CELL_ENTRY:
            d.cells[index] = cython.cast(cython.int, old)
        elif kind == REAL_ENTRY:
            d.reals[index] = old
        else:
            d.undo_actions[index]()
    d.trail_top = top
    if HAS_HOOKS:
        d.trail_low = min(d.trail_low, top)
    return 0
