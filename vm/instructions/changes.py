"""Gathering the items of a change, and making it."""

from typing import Any

import cython

from vm.base.c_types import Bool, Int
from vm.base.errors import Fault
from vm.base.memory_layout import (
    ASSIGN,
    BLANK_TOKEN,
    CHOICE_FIELD,
    DECREASE,
    DIVIDE,
    EMPTY,
    FIELD_CHOICES,
    FIELD_KIND,
    GAP,
    IDENTITY,
    INCREASE,
    LINK_FIELD,
    MULTIPLY,
    ON,
    RIGHTWARD,
    STREAM,
)
from vm.base.strings import describe, graphemes, nfc, show
from vm.bytecode.operand_offsets import PUT_TEMPLATES
from vm.instructions.expressions import identity_of, quotient
from vm.marks.edits import add_beside, merge_marks, project_mark, replace_range, swap_token, withdraw_mark
from vm.marks.partial_order import opposite, origin_after, stretch_beside
from vm.marks.storage import has_bit, more_reals
from vm.runtime.boxing import checked_number, intern_string, is_number, need_number, object_index, unbox
from vm.runtime.renaming import nearest_token, token_fitting
from vm.runtime.state import State, assign, mark_in, put_scratch, token_in, value_in, word_at
from vm.runtime.token_fields import (
    agree_on_defining,
    carry_fields,
    copy_token,
    field_row,
    gather_focus,
    gather_marks,
    name_value,
    read_field,
    shape,
    token_for_piece,
    token_named,
    with_new_identity,
    write_field,
)
from vm.tiers.inheritance import Heir, as_copy, inherit

# A row of `items` is an item, or a setting of the item before it.
ITEM_ROW = 3
ITEM_KIND = 0  # For a setting, the number of its field.
ITEM_MANNER = 1  # Of a setting. For an item, RENAMING if it is to take the name that fits its fields.
ITEM_VALUE = 2  # For an item, its token.
FIRST_ITEM = 0
# The kinds of item.
NAMED_ITEM = -1
COPIED_ITEM = -2
BLANK_ITEM = -3
OMITTED_ITEM = -4
LINKING = DIVIDE + 1  # A manner of setting, after those in vm/base/memory_layout.py. The value is a token.
RENAMING = LINKING + 1


@cython.cfunc
@cython.inline
def add_item(m: State, kind: Int, manner: Int, value: float) -> Int:
    """Add a row to `items`, and return ON."""
    top: Int = m.item_top
    if top + ITEM_ROW > len(m.items):
        m.items = more_reals(m, m.items, top + ITEM_ROW)
    m.items[top + ITEM_KIND] = kind
    m.items[top + ITEM_MANNER] = manner
    m.items[top + ITEM_VALUE] = value
    m.item_top = top + ITEM_ROW
    return ON


@cython.cfunc
def add_named(m: State, stream: Int, name: Any) -> Int:
    """Add an item whose name is a Python value. An open stream, or one of characters, takes any name."""
    if not isinstance(name, (str, float)) or name == "":
        raise Fault(f"a token cannot be named {describe(name)}")
    name = nfc(name) if isinstance(name, str) else show(name)
    if has_bit(m.notated_streams, stream):
        name = m.orthographies[stream].proper_name(name)
    index: Int = intern_string(m, name)
    if index not in m.declared[stream] and m.separators[stream] and not m.module.streams[stream].is_open:
        raise Fault(f"%{m.module.streams[stream].name} has no token named {describe(name)}")
    return add_item(m, NAMED_ITEM, ASSIGN, token_named(m, stream, index))


@cython.cfunc
def do_new(m: State, template: Int) -> Int:
    return add_item(m, NAMED_ITEM, ASSIGN, m.templates[template])


@cython.cfunc
def do_named(m: State, stream: Int, value: Int) -> Int:
    """A declared name, or an ASCII one in an open stream, needs no normalising and goes a shorter way."""
    boxed: float = value_in(m, value)
    token: Int = m.declared[stream].get(object_index(boxed), 0)
    if token == 0 and has_bit(m.open_streams & ~m.notated_streams, stream):
        name = unbox(m, boxed)
        if isinstance(name, str) and name.isascii() and name:
            token = token_named(m, stream, object_index(boxed))
    return add_item(m, NAMED_ITEM, ASSIGN, token) if token else add_named(m, stream, unbox(m, boxed))


@cython.cfunc
def do_names(m: State, stream: Int, value: Int) -> Int:
    """A string is split into words, or for a stream of characters into those."""
    names = unbox(m, value_in(m, value))
    if isinstance(names, str) and has_bit(m.notated_streams, stream):
        for piece in m.orthographies[stream].reader.read(nfc(names)):
            add_item(m, NAMED_ITEM, ASSIGN, token_for_piece(m, stream, piece))
        return ON
    if isinstance(names, str):
        names = names.split() if m.separators[stream] else graphemes(nfc(names))
    elif not isinstance(names, list):
        raise Fault(f"`names` takes a string or a list, not {describe(names)}")
    for name in names:
        add_named(m, stream, name)
    return ON


@cython.cfunc
@cython.inline
def add_copy(m: State, stream: Int, original: Int) -> Int:
    """Add an item that copies a token. From another stream, only the name is copied."""
    if m.cells[original + STREAM] == stream:
        return add_item(m, COPIED_ITEM, ASSIGN, original)
    return add_named(m, stream, unbox(m, name_value(m, original)))


@cython.cfunc
def do_copy(m: State, stream: Int, token: Int) -> Int:
    return add_copy(m, stream, token_in(m, token))


@cython.cfunc
def do_blank(m: State) -> Int:
    return add_item(m, BLANK_ITEM, ASSIGN, 0)


@cython.cfunc
def do_omit(m: State) -> Int:
    return add_item(m, OMITTED_ITEM, ASSIGN, 0)


@cython.cfunc
def do_set(m: State, field: Int, manner: Int, value: Int) -> Int:
    """The verifier lets any manner by, so it is held to those that cannot forge a link."""
    return add_item(m, field, min(max(manner, ASSIGN), DIVIDE), value_in(m, value))


@cython.cfunc
def do_link(m: State, field: Int, token: Int) -> Int:
    return add_item(m, field, LINKING, token_in(m, token))


@cython.cfunc
def do_rename(m: State) -> Int:
    row: Int = m.item_top - ITEM_ROW
    while row >= FIRST_ITEM and m.items[row + ITEM_KIND] >= 0:
        row -= ITEM_ROW
    if row >= FIRST_ITEM:
        m.items[row + ITEM_MANNER] = RENAMING
    return ON


@cython.cfunc
def adjusted(old: float, manner: Int, value: float) -> float:
    """What a number becomes when it is set to a value, or changed by it, in some manner."""
    if manner == ASSIGN:
        return value
    if manner == INCREASE:
        return checked_number(old + value)
    if manner == DECREASE:
        return checked_number(old - value)
    return checked_number(old * value) if manner == MULTIPLY else quotient(old, value)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def item_part(m: State, row: Int, column: Int) -> Int:
    return cython.cast(cython.int, m.items[row + column])


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def item_end(m: State, row: Int) -> Int:
    """The row after an item and its settings."""
    row += ITEM_ROW
    while row < m.item_top and m.items[row + ITEM_KIND] >= 0:
        row += ITEM_ROW
    return row


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def count_items(m: State) -> Int:
    count: Int = 0
    item: Int = FIRST_ITEM
    while item < m.item_top:
        count += 1
        item = item_end(m, item)
    return count


@cython.cfunc
def link_value(m: State, token: Int, field: Int, target: Int) -> float:
    """What a token's field holds to link to a target, which must be of the stream that the field names."""
    row: Int = field_row(m, m.cells[token + STREAM], field)
    if m.fields[row + FIELD_KIND] != LINK_FIELD or m.fields[row + FIELD_CHOICES] != m.cells[target + STREAM]:
        stream = m.module.streams[m.cells[target + STREAM]].name
        raise Fault(f"the field {m.module.field_names[field]} cannot link to a token of %{stream}")
    return identity_of(m, target)


@cython.cfunc
def with_settings(m: State, token: Int, item: Int) -> Int:
    """A copy of the token with an item's settings, or the token itself if there are none."""
    end: Int = item_end(m, item)
    if end == item + ITEM_ROW:
        return token
    stream: Int = m.cells[token + STREAM]
    sets_values: Bool = False
    row: Int
    for row in range(item + ITEM_ROW, end, ITEM_ROW):
        if m.fields[field_row(m, stream, item_part(m, row, ITEM_KIND)) + FIELD_KIND] > CHOICE_FIELD:
            sets_values = True
    token = copy_token(m, token, sets_values)
    for row in range(item + ITEM_ROW, end, ITEM_ROW):
        field: Int = item_part(m, row, ITEM_KIND)
        manner: Int = item_part(m, row, ITEM_MANNER)
        value: float = m.items[row + ITEM_VALUE]
        if manner == LINKING:
            value = link_value(m, token, field, cython.cast(cython.int, value))
        elif manner != ASSIGN:
            old: float = read_field(m, token, field)
            if not is_number(old):
                raise Fault(f"the field {m.module.field_names[field]} holds no number to adjust")
            value = adjusted(old, manner, need_number(m, value))
        write_field(m, token, field, value, manner == LINKING)
    return token


@cython.cfunc
def fields_set_by(m: State, item: Int) -> list[int]:
    return [item_part(m, row, ITEM_KIND) for row in range(item + ITEM_ROW, item_end(m, item), ITEM_ROW)]


@cython.cfunc
def revised(m: State, old: Int, item: Int) -> Int:
    """The token with an item's settings, under the name that then fits its defining fields.

    A rule's item with no name is renamed even if it does not ask to be, but then with no warning.
    """
    new: Int = with_settings(m, old, item)
    if agree_on_defining(m, old, new):
        return new
    fitting: Int
    if has_bit(m.nearest_streams, m.cells[new + STREAM]):
        fitting = nearest_token(m, old, new, fields_set_by(m, item))
    else:
        fitting = token_fitting(m, new, m.items[item + ITEM_MANNER] == RENAMING)
    if fitting == 0:
        return new
    renamed: Int = copy_token(m, fitting, True)
    carry_fields(m, new, renamed)
    row: Int
    for row in range(item + ITEM_ROW, item_end(m, item), ITEM_ROW):
        field: Int = item_part(m, row, ITEM_KIND)
        write_field(m, renamed, field, read_field(m, new, field), m.items[row + ITEM_MANNER] == LINKING)
    return renamed


@cython.cfunc
@cython.inline
def as_item_says(m: State, token: Int, item: Int) -> Int:
    """The token with an item's settings, and renamed if the item asks for that."""
    return (
        revised(m, token, item) if m.items[item + ITEM_MANNER] == RENAMING else with_settings(m, token, item)
    )


@cython.cfunc
def item_token(m: State, stream: Int, item: Int) -> Int:
    """The token that an item starts from, before its settings. Only a duration needs no name."""
    if m.items[item + ITEM_KIND] == BLANK_ITEM and stream == m.time_stream:
        return shape(m, stream, BLANK_TOKEN)
    if m.items[item + ITEM_KIND] == BLANK_ITEM or m.items[item + ITEM_KIND] >= 0:
        raise Fault("an item with no name can only set fields, so the change needs one item for each token")
    token: Int = own_token(m, stream, item_part(m, item, ITEM_VALUE))
    return (
        as_copy(m, token) if stream == m.base_stream and m.items[item + ITEM_KIND] == COPIED_ITEM else token
    )


@cython.cfunc
@cython.inline
def own_token(m: State, stream: Int, token: Int) -> Int:
    """The token, which is refused unless it is of the stream."""
    if m.cells[token + STREAM] != stream:
        raise Fault("this token belongs to another stream")
    return token


@cython.cfunc
@cython.inline
def new_token(m: State, stream: Int, item: Int) -> Int:
    """The token for an item that takes the place of none."""
    return with_new_identity(m, as_item_says(m, item_token(m, stream, item), item))


@cython.cfunc
def make_tokens(m: State, stream: Int) -> Int:
    """Turn the items into new tokens in `scratch`, and count them."""
    count: Int = 0
    item: Int = FIRST_ITEM
    while item < m.item_top:
        if m.items[item + ITEM_KIND] != OMITTED_ITEM:
            count = put_scratch(m, count, new_token(m, stream, item))
        item = item_end(m, item)
    return count


@cython.cfunc
@cython.inline
def changed(m: State) -> Int:
    """Items are dropped only once the change is made, so that a debugger can try it again."""
    m.item_top = 0
    return ON


@cython.cfunc
def do_insert(m: State, stream: Int, left: Int, right: Int) -> Int:
    count: Int = make_tokens(m, stream)
    replace_range(m, stream, mark_in(m, left), mark_in(m, right), m.scratch, count)
    return changed(m)


@cython.cfunc
def do_put(m: State, stream: Int, left: Int, right: Int, count: Int) -> Int:
    index: Int
    for index in range(count):
        token: Int = own_token(m, stream, m.templates[word_at(m, m.address + PUT_TEMPLATES + index)])
        put_scratch(m, index, with_new_identity(m, token))
    replace_range(m, stream, mark_in(m, left), mark_in(m, right), m.scratch, count)
    return ON


@cython.cfunc
def do_unfill(m: State, stream: Int, left: Int, right: Int) -> Int:
    replace_range(m, stream, mark_in(m, left), mark_in(m, right), m.scratch, put_scratch(m, 0, GAP))
    return ON


@cython.cfunc
def do_beside(m: State, stream: Int, pointer: Int, side: Int, projects: Int) -> Int:
    count: Int = make_tokens(m, stream)
    add_beside(m, stream, mark_in(m, pointer), side, projects != 0, m.scratch, count)
    return changed(m)


@cython.cfunc
def do_intrude(m: State, stream: Int, place: Int, last: Int, direction: Int) -> Int:
    """At the end of the range the items go behind the place, so that they are inside it."""
    count: Int = make_tokens(m, stream)
    mark: Int = mark_in(m, place)
    if mark == mark_in(m, last):
        add_beside(m, stream, mark, opposite(direction), True, m.scratch, count)
    else:
        assign(m, place, add_beside(m, stream, mark, direction, True, m.scratch, count))
    return changed(m)


@cython.cfunc
def replacement(m: State, stream: Int, old: Int, item: Int) -> Int:
    """The token that an item makes of an old one, or EMPTY.

    A named item keeps the old token's identity, and the fields that no name decides. A copy keeps its own.
    """
    if m.items[item + ITEM_KIND] == OMITTED_ITEM:
        return EMPTY
    if old == GAP:
        return new_token(m, stream, item)
    if m.items[item + ITEM_KIND] == BLANK_ITEM:
        return revised(m, old, item)
    new: Int = item_token(m, stream, item)
    if m.items[item + ITEM_KIND] == NAMED_ITEM:
        new = copy_token(m, new, True)
        carry_fields(m, old, new)
    elif m.cells[new + IDENTITY] and not stands_in_focus(m, stream, new):
        new = with_new_identity(m, new)
    return as_item_says(m, new, item)


@cython.cfunc
def stands_in_focus(m: State, stream: Int, token: Int) -> Bool:
    """Whether a copied token is being moved by the rule, so that links should follow it."""
    index: Int = 0
    while m.scratch[index]:
        if m.scratch[index] == m.cells[m.cells[token + IDENTITY]]:
            return True
        index += 1
    return False


@cython.cfunc
def rewrite_under_tiers(m: State, first: Int, second: Int, count: Int) -> Int:
    """REWRITE in the base of the tiers, where stress and tone outlive the tokens that had them."""
    stream: Int = m.base_stream
    olds = [stretch_beside(m, m.scratch[index], stream, RIGHTWARD) for index in range(count)]
    is_one_for_one: Bool = count > 0 and count == count_items(m)
    heirs: list[Heir] = []
    heir: Heir
    item: Int = FIRST_ITEM
    while item < m.item_top:
        heir = Heir()
        heir.token = replacement(m, stream, olds[len(heirs)] if is_one_for_one else GAP, item)
        heir.is_copy, heir.own_fields = m.items[item + ITEM_KIND] == COPIED_ITEM, fields_set_by(m, item)
        if is_one_for_one and heir.token == EMPTY:
            olds[len(heirs)] = EMPTY  # It is deleted, and not replaced.
        if is_one_for_one or heir.token != EMPTY:
            heirs.append(heir)
        item = item_end(m, item)
    inherit(m, olds, heirs)
    for index, heir in enumerate(heirs):
        if is_one_for_one:
            swap_token(m, stream, m.scratch[index], heir.token, m.address)
        else:
            put_scratch(m, index, heir.token)
    if not is_one_for_one:
        replace_range(m, stream, first, second, m.scratch, len(heirs))
    return changed(m)


@cython.cfunc
def do_rewrite(m: State, stream: Int, left: Int, right: Int) -> Int:
    """One for one, the marks between the tokens stay, and so do their ties to other streams."""
    count: Int = gather_focus(m, stream, mark_in(m, left), mark_in(m, right))
    put_scratch(m, count, 0)  # Where `stands_in_focus` stops.
    if stream == m.base_stream:
        return rewrite_under_tiers(m, mark_in(m, left), mark_in(m, right), count)
    if count == 0 or count != count_items(m):
        return do_insert(m, stream, left, right)
    item: Int = FIRST_ITEM
    index: Int
    for index in range(count):
        mark: Int = m.scratch[index]
        old: Int = stretch_beside(m, mark, stream, RIGHTWARD)
        swap_token(m, stream, mark, replacement(m, stream, old, item), m.address)
        item = item_end(m, item)
    return changed(m)


@cython.cfunc
def do_mark(m: State, stream: Int, left: Int, right: Int, is_rule: Int) -> Int:
    """Only a rule counts as the origin of the tokens that it marks."""
    if m.item_top == 0:
        return ON
    index: Int
    for index in range(gather_marks(m, stream, mark_in(m, left), mark_in(m, right))):
        mark: Int = m.scratch[index]
        old: Int = stretch_beside(m, mark, stream, RIGHTWARD)
        if is_rule:
            swap_token(m, stream, mark, revised(m, old, FIRST_ITEM), m.address)
        else:
            swap_token(m, stream, mark, as_item_says(m, old, FIRST_ITEM), origin_after(m, mark, stream))
    return changed(m)


@cython.cfunc
def do_project(m: State, stream: Int, pointer: Int) -> Int:
    project_mark(m, mark_in(m, pointer), stream)
    return ON


@cython.cfunc
def do_withdraw(m: State, stream: Int, pointer: Int) -> Int:
    withdraw_mark(m, mark_in(m, pointer), stream)
    return ON


@cython.cfunc
def do_merge(m: State, first: Int, second: Int) -> Int:
    merge_marks(m, mark_in(m, first), mark_in(m, second))
    return ON
