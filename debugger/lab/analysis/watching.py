"""Driving a watched machine: where to have it pause, and how to run it between the pauses."""

from bisect import bisect_left
from collections.abc import Iterable

from delta.observe.changes import TOKEN_CHANGES
from delta.observe.code_map import CodeMap
from vm.bytecode import opcodes as op
from vm.core import WatchedMachine


def step_once(machine: WatchedMachine) -> bool:
    """Run one instruction. True if that ends the run."""
    machine.set_stepping(True)
    try:
        return bool(machine.resume())
    finally:
        machine.set_stepping(False)


def change_addresses(machine: WatchedMachine, streams: Iterable[int] | None) -> list[int]:
    """The instructions that change the tokens of some streams, or with None, of any."""
    addresses: list[int] = machine.addresses_of(TOKEN_CHANGES)
    if streams is None:
        return addresses
    wanted = set(streams)
    stream_at = {opcode: op.TABLE[opcode].offset_of("stream") for opcode in TOKEN_CHANGES}
    return [at for at in addresses if machine.word(at + stream_at[machine.word(at)]) in wanted]


def entry_ends(code: CodeMap, machine: WatchedMachine) -> list[int]:
    """The addresses at which dictionary entries succeed."""
    returns, found = machine.addresses_of({op.RETURN}), []
    for body in code.bodies:
        if body.procedure.kind == "dictionary":
            found += returns[bisect_left(returns, body.start) : bisect_left(returns, body.end)]
    return found


def kept_addresses(machine: WatchedMachine, text: str) -> list[int]:
    """Run a text, and list the watched instructions that ran and were not undone."""
    kept: list[int] = []
    has_ended = machine.run(text)
    while not has_ended:
        kept.append(machine.current_address())
        machine.undo_with(kept.pop)
        has_ended = machine.resume()
    return kept
