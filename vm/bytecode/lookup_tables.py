"""The flat tables of dictionaries, sets and rules: their layout, and how Python builds and edits them.

docs/internals/machine.md says how each is used.
"""

from array import array

from vm.base.c_types import Ints

# A dictionary is a head, its slots, and then its records. A slot is the offset of a record, or 0.
SLOT_COUNT = 0  # A power of two.
LONGEST_KEY = 1
DICTIONARY_HEAD = 2
# A record is a head, and then the names of its key.
RECORD_ACTION = 0  # A label in the dictionary's procedure.
RECORD_STREAM = 1
RECORD_LENGTH = 2
RECORD_HEAD = 3
HASH_MASK = 0xFFFFFF  # Small enough that the next step of the hash fits in a C int.
HASH_FACTOR = 101

# A set of names is a head, and then a bit for each name, WORD_BITS to a word.
SET_WORD_COUNT = 0
SET_HEAD = 1

# A rule table is a head, the row of each name, the offset of each row's group and then of the group
# of all rules, and the groups.
TABLE_ROW_COUNT = 0
TABLE_NAME_COUNT = 1
TABLE_INSERTS = 2  # Whether any rule inserts, and so can apply at the very end of the range.
TABLE_HEAD = 3
# A group is a head, the label of each rule, and a mask of rules for each position seen and each row.
GROUP_RULE_COUNT = 0
GROUP_AHEAD = 1  # How many positions its masks see after the first token,
GROUP_BEHIND = 2  # and how many before it.
GROUP_HEAD = 3
REACH = 4  # The most that it sees on each side.
# The rows that stand for no name.
OTHER_ROW = 0
GAP_ROW = 1
NOTHING_ROW = 2
EDGE_ROW = 3
FIRST_NAME_ROW = 4

Key = tuple[int, ...]  # A stream, then names.


def hash_table(actions: dict[Key, int]) -> Ints:
    """A dictionary's table, with each key's action. At least a third of its slots stay free."""
    slot_count = 1 << (3 * len(actions) // 2).bit_length()
    longest_key = max(map(len, actions), default=1) - 1
    words = [slot_count, longest_key] + [0] * slot_count
    last_slot = slot_count - 1
    for (stream, *names), action in actions.items():
        code = stream
        for name in names:
            code = (code * HASH_FACTOR + (name & HASH_MASK)) & HASH_MASK
        while words[DICTIONARY_HEAD + (code & last_slot)]:
            code += 1
        words[DICTIONARY_HEAD + (code & last_slot)] = len(words)
        words += (action, stream, len(names), *names)
    return array("i", words)


def _records(table: Ints) -> list[int]:
    """The offset of each record, in the order in which they were added."""
    slots = table[DICTIONARY_HEAD : DICTIONARY_HEAD + table[SLOT_COUNT]]
    return sorted(set(slots) - {0})


def table_keys(table: Ints) -> dict[Key, int]:
    """The reverse of `hash_table`."""
    actions = {}
    for record in _records(table):
        names = table[record + RECORD_HEAD : record + RECORD_HEAD + table[record + RECORD_LENGTH]]
        actions[table[record + RECORD_STREAM], *names] = table[record + RECORD_ACTION]
    return actions


def relabel_dictionary(table: Ints, offsets: dict[int, int]) -> None:
    """Point each record at its action's new offset, in place."""
    for record in _records(table):
        table[record + RECORD_ACTION] = offsets[table[record + RECORD_ACTION]]


def relabel_rule_table(data: Ints, table: int, offsets: dict[int, int]) -> None:
    """Point each group of the table that starts at `table` at its rules' new offsets, in place."""
    groups = table + TABLE_HEAD + data[table + TABLE_NAME_COUNT]
    for group in set(data[groups : groups + data[table + TABLE_ROW_COUNT] + 1]):
        labels = table + group + GROUP_HEAD
        for at in range(labels, labels + data[table + group + GROUP_RULE_COUNT]):
            data[at] = offsets[data[at]]
