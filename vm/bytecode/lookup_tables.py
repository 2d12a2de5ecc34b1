"""The flat tables of dictionaries, sets and rules, as Python builds and edits them."""

from array import array

from vm.base.c_types import Ints
from vm.base.memory_layout import GROUP_HEAD, HASH_FACTOR, HASH_MASK, TABLE_HEAD

Key = tuple[int, ...]  # A stream, then names.


def hash_table(actions: dict[Key, int]) -> Ints:
    """The table, as docs/internals/machine.md lays it out."""
    size = 1 << (3 * len(actions) // 2).bit_length()
    words = [size, max(map(len, actions), default=1) - 1] + [0] * size
    for key, action in actions.items():
        code = key[0]
        for name in key[1:]:
            code = (code * HASH_FACTOR + (name & HASH_MASK)) & HASH_MASK
        while words[2 + (code & (size - 1))]:
            code += 1
        words[2 + (code & (size - 1))] = len(words)
        words += (action, key[0], len(key) - 1, *key[1:])
    return array("i", words)


def table_keys(table: Ints) -> dict[Key, int]:
    records = sorted(filter(None, table[2 : 2 + table[0]]))
    return {(table[at + 1], *table[at + 3 : at + 3 + table[at + 2]]): table[at] for at in records}


def relabel_dictionary(table: Ints, offsets: dict[int, int]) -> None:
    for record in set(filter(None, table[2 : 2 + table[0]])):
        table[record] = offsets[table[record]]


def relabel_rule_table(data: Ints, table: int, offsets: dict[int, int]) -> None:
    groups = table + TABLE_HEAD + data[table + 1]
    for group in set(data[groups : groups + data[table] + 1]):
        for at in range(table + group + GROUP_HEAD, table + group + GROUP_HEAD + data[table + group]):
            data[at] = offsets[data[at]]
