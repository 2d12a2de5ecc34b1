"""The loop that runs instructions, counts steps, and pauses for whoever is watching."""

import cython

from vm.base.c_types import Bool, Int
from vm.base.errors import over_limit
from vm.base.memory_layout import FAILS, PAUSE_BEFORE, STOPS
from vm.builtins.functions import let_python_run
from vm.instructions.control import backtrack
from vm.instructions.dispatch import execute
from vm.runtime.state import State, is_watched

POLL_STEPS = 200_000  # About a millisecond, so Ctrl-C and other threads are served promptly.


@cython.cfunc
def should_pause(m: State) -> Bool:
    """Called when the fuel runs out, which under a watcher is at every instruction."""
    m.steps += m.fuel_given - m.fuel
    m.fuel = m.fuel_given = 0 if is_watched(m) else POLL_STEPS
    if m.steps > m.step_limit:
        raise over_limit("the program has run for too many steps", "steps", m.context.limits.steps)
    if m.steps >= m.next_poll:
        m.next_poll = m.steps + POLL_STEPS
        let_python_run()
    if not is_watched(m):
        return False
    if m.resuming:
        m.resuming = False
    elif m.stepping or m.failed_test or m.watch[m.address] & PAUSE_BEFORE:
        m.resuming = True
        return True
    m.counts[m.address] += 1
    return False


@cython.cfunc
def interpret(m: State) -> Bool:
    """Run from `address` until the host's call ends (True) or a watcher is to be told (False)."""
    address: Int = m.address
    while True:
        m.address = address
        m.fuel -= 1
        if m.fuel < 0 and should_pause(m):
            return False
        address = execute(m, address)
        if address <= STOPS:
            if address == FAILS:
                address = backtrack(m)
            if address == STOPS:
                return True
