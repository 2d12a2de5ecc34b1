"""The instruction set. The verifier, assembler, listing and dispatcher all derive from this table.

Opcodes are numbered in order and stored in load modules, so new ones go at the end.
An instruction is its opcode and then a word for each operand. Opcode X is carried out by the
function `do_x`, whose parameters are the operands, under the same names.
"""

from typing import NamedTuple


class Kind:
    """What an operand stands for. Each is a letter, as a procedure stores the kinds of its registers."""

    # A register that is read. One below zero is a static.
    VALUE = "v"
    POINTER = "p"
    TOKEN = "t"
    SAVED = "c"  # A place in a match, with its stream.
    RUN = "u"  # Some tokens in a row.
    QUEUE = "e"  # The changes that have been put off.
    # A register that is written, and perhaps read first.
    VALUE_OUT = "V"
    POINTER_OUT = "P"
    TOKEN_OUT = "T"
    SAVED_OUT = "C"
    RUN_OUT = "U"
    QUEUE_OUT = "E"
    # A register of whichever kind the procedure that is called takes there.
    ARGUMENT = "a"
    # An index in one of the module's tables.
    STREAM = "s"
    NAME = "n"
    FIELD = "f"
    TEMPLATE = "k"
    TRACK = "r"
    PROCEDURE = "q"
    DICTIONARY = "D"
    # An offset in the procedure's code, and two in its data.
    LABEL = "L"
    NAME_SET = "x"
    RULE_TABLE = "X"
    # A plain number.
    DIRECTION = "d"
    FUNCTION = "b"  # One of the built-in functions.
    WORD = "w"  # One of the words that hold a token's packed fields.
    INTEGER = "i"
    COUNT = "*"  # How many times the next operand, which is the last, is repeated.


# Each kind of register that is written, and the kind that the register holds.
HELD_BY = {
    Kind.VALUE_OUT: Kind.VALUE,
    Kind.POINTER_OUT: Kind.POINTER,
    Kind.TOKEN_OUT: Kind.TOKEN,
    Kind.SAVED_OUT: Kind.SAVED,
    Kind.RUN_OUT: Kind.RUN,
    Kind.QUEUE_OUT: Kind.QUEUE,
}
REGISTER_KINDS = frozenset([*HELD_BY, *HELD_BY.values(), Kind.ARGUMENT])


class Opcode(NamedTuple):
    """A row of the table."""

    meaning: str
    operands: dict[str, str]  # The Kind of each by its name, in order.
    size: int  # The words that an instruction takes, without any counted operands.
    is_counted: bool  # Its last operand is repeated, as many times as the one called `count` says.
    changes: bool  # It is one change to the delta or its tracks.
    ends: bool  # The next instruction is not reached from it.

    def offset_of(self, name: str) -> int:
        """How many words after the opcode an operand is; for a counted one, its first."""
        return 1 + list(self.operands).index(name)

    def kinds(self, count: int) -> str:
        """The Kind of each word after the opcode, in an instruction with so many counted operands."""
        kinds = "".join(self.operands.values())
        return kinds[:-1] + kinds[-1] * count if self.is_counted else kinds


TABLE: list[Opcode] = []


def _add(meaning: str, operands: dict[str, str], changes: bool, ends: bool) -> int:
    is_counted = "count" in operands
    size = len(operands) if is_counted else 1 + len(operands)
    TABLE.append(Opcode(meaning, operands, size, is_counted, changes, ends))
    return len(TABLE) - 1


def _plain(meaning: str, /, **operands: str) -> int:
    return _add(meaning, operands, changes=False, ends=False)


def _ending(meaning: str, /, **operands: str) -> int:
    return _add(meaning, operands, changes=False, ends=True)


def _change(meaning: str, /, **operands: str) -> int:
    return _add(meaning, operands, changes=True, ends=False)


# Control
JUMP = _ending("go to `label`", label=Kind.LABEL)
IF_TRUE = _plain("go to `label` if `value` is true", value=Kind.VALUE, label=Kind.LABEL)
UNLESS_TRUE = _plain("go to `label` unless `value` is true", value=Kind.VALUE, label=Kind.LABEL)
IF_EQUAL = _plain(
    "go to `label` if `first` = `second`", first=Kind.VALUE, second=Kind.VALUE, label=Kind.LABEL
)
UNLESS_EQUAL = _plain(
    "go to `label` unless `first` = `second`", first=Kind.VALUE, second=Kind.VALUE, label=Kind.LABEL
)
UNLESS_LESS = _plain(
    "go to `label` unless `first` < `second`", first=Kind.VALUE, second=Kind.VALUE, label=Kind.LABEL
)
UNLESS_AT_MOST = _plain(
    "go to `label` unless `first` <= `second`", first=Kind.VALUE, second=Kind.VALUE, label=Kind.LABEL
)
UNLESS_SAME = _plain(
    "go to `label` unless `first` and `second` are one mark",
    first=Kind.POINTER,
    second=Kind.POINTER,
    label=Kind.LABEL,
)
UNLESS_PRECEDES = _plain(
    "go to `label` unless `first` precedes `second`",
    first=Kind.POINTER,
    second=Kind.POINTER,
    label=Kind.LABEL,
)
TRY = _plain("open a test, which goes to `label` if it fails", label=Kind.LABEL)
CHOICE = _plain("note `label` as another way to match", label=Kind.LABEL)
COMMIT = _plain("the innermost test has succeeded")
REFUTE = _ending("the innermost test has succeeded, so its negation fails")
BACKTRACK = _ending("undo to the last choice, and take it")
CALL = _plain(
    "call `procedure` for `result`, failing with it if `is_test`; copy back the `arguments` in `mask`",
    procedure=Kind.PROCEDURE,
    is_test=Kind.INTEGER,
    mask=Kind.INTEGER,
    result=Kind.VALUE_OUT,
    count=Kind.COUNT,
    arguments=Kind.ARGUMENT,
)
FIND = _plain(
    "run the entry of `dictionary` that `stream` spells from `left` to `right`; copy back ends in `mask`",
    dictionary=Kind.DICTIONARY,
    stream=Kind.STREAM,
    mask=Kind.INTEGER,
    left=Kind.POINTER,
    right=Kind.POINTER,
)
RETURN = _ending("leave the procedure with success and `value`", value=Kind.VALUE)
FAIL = _ending("leave the procedure with failure")
TAG = _plain("nothing; a place called `name` for a breakpoint", name=Kind.NAME)
OPTIONAL = _plain("succeed in one variant of the utterance, and fail in another")

# Patterns
ANCHOR = _plain(
    "start matching at `pointer`, which must be in `stream`", pointer=Kind.POINTER, stream=Kind.STREAM
)
ENTER = _plain(
    "pass over empty stretches to a mark of `stream`", stream=Kind.STREAM, direction=Kind.DIRECTION
)
NEXT = _plain("take a token", direction=Kind.DIRECTION)
NEXT_IS = _plain("take a token called `name`", direction=Kind.DIRECTION, name=Kind.NAME)
NEXT_HAS = _plain(
    "take a token whose `word`, under `mask`, is `value`",
    direction=Kind.DIRECTION,
    word=Kind.WORD,
    mask=Kind.INTEGER,
    value=Kind.INTEGER,
)
NEXT_IN = _plain("take a token whose name is among `names`", direction=Kind.DIRECTION, names=Kind.NAME_SET)
NEXT_GAP = _plain("take a GAP", direction=Kind.DIRECTION)
IS = _plain("the token taken is called `name`", name=Kind.NAME)
IS_NOT = _plain("the token taken is not called `name`", name=Kind.NAME)
HAS = _plain(
    "the token's `word`, under `mask`, is `value`", word=Kind.WORD, mask=Kind.INTEGER, value=Kind.INTEGER
)
LACKS = _plain(
    "the token's `word`, under `mask`, is not `value`", word=Kind.WORD, mask=Kind.INTEGER, value=Kind.INTEGER
)
LIKE = _plain("the token taken has the name of `token`", token=Kind.TOKEN)
KEEP = _plain("store the token taken in `variable`", variable=Kind.TOKEN_OUT)
KEEP_FIRST = _plain("store the token taken in `variable`, if that is unset", variable=Kind.TOKEN_OUT)
RETAKE = _plain("make `token` the one taken again, after a test that ran other patterns", token=Kind.TOKEN)
FORGET = _plain("unset `variable`", variable=Kind.TOKEN_OUT)
HERE = _plain(
    "set `pointer` to this place, then to each one onward over empty stretches",
    pointer=Kind.POINTER_OUT,
    direction=Kind.DIRECTION,
)
AT = _plain("this place is `pointer`", pointer=Kind.POINTER, direction=Kind.DIRECTION)
AT_EITHER = _plain(
    "this place is `first` or `second`", first=Kind.POINTER, second=Kind.POINTER, direction=Kind.DIRECTION
)
AT_STREAM = _plain("this place is a mark of `stream`", stream=Kind.STREAM, direction=Kind.DIRECTION)
UNIT = _plain(
    "set `start` and `end` around the stretch of `stream` beside `pointer`",
    start=Kind.POINTER_OUT,
    end=Kind.POINTER_OUT,
    pointer=Kind.POINTER,
    stream=Kind.STREAM,
    direction=Kind.DIRECTION,
)
WITHIN = _plain("this place is not beyond `pointer`", pointer=Kind.POINTER, direction=Kind.DIRECTION)
SAVE = _plain("store this place and its stream in `saved`", saved=Kind.SAVED_OUT)
RESTORE = _plain("go back to `saved`", saved=Kind.SAVED)
MOVED = _plain("this place is not `saved`", saved=Kind.SAVED)
MEETS = _plain(
    "this place is `saved`, but for empty stretches; go there", saved=Kind.SAVED, direction=Kind.DIRECTION
)

# Loops and rewrite rules
RANGE = _plain(
    "set `start` and `end` to the outermost marks of `stream` from `left` to `right`, or go to `if_empty`",
    start=Kind.POINTER_OUT,
    end=Kind.POINTER_OUT,
    left=Kind.POINTER,
    right=Kind.POINTER,
    stream=Kind.STREAM,
    if_empty=Kind.LABEL,
)
STEP = _plain(
    "set the `place`, `anchor` and `following` mark of a forall; go to `done` beyond `last`",
    place=Kind.POINTER_OUT,
    anchor=Kind.POINTER_OUT,
    following=Kind.POINTER_OUT,
    last=Kind.POINTER,
    stream=Kind.STREAM,
    direction=Kind.DIRECTION,
    done=Kind.LABEL,
)
ADVANCE = _plain(
    "move `place` to `following` and go to `again`, if there is such a mark",
    place=Kind.POINTER_OUT,
    following=Kind.POINTER_OUT,
    stream=Kind.STREAM,
    direction=Kind.DIRECTION,
    again=Kind.LABEL,
)
RESUME = _plain(
    "move `place` to `pointer`, which must be beyond it",
    place=Kind.POINTER_OUT,
    pointer=Kind.POINTER,
    stream=Kind.STREAM,
    direction=Kind.DIRECTION,
)
SCAN = _plain(
    "try the rules of `table` that can match at `place`; go to `miss` if none does, or `done` at the end",
    place=Kind.POINTER_OUT,
    left=Kind.POINTER,
    right=Kind.POINTER,
    stream=Kind.STREAM,
    direction=Kind.DIRECTION,
    table=Kind.RULE_TABLE,
    miss=Kind.LABEL,
    done=Kind.LABEL,
)
MISS = _plain(
    "move `place` on by a stretch, noting if `target` lacks it, and go to `again`; go on at `last`",
    place=Kind.POINTER_OUT,
    last=Kind.POINTER,
    stream=Kind.STREAM,
    target=Kind.STREAM,
    direction=Kind.DIRECTION,
    again=Kind.LABEL,
)
FOCUS = _plain(
    "the focus runs from `place` to here, not beyond `last`, over GAP in `target`; set `end`",
    end=Kind.POINTER_OUT,
    place=Kind.POINTER,
    last=Kind.POINTER,
    stream=Kind.STREAM,
    target=Kind.STREAM,
    direction=Kind.DIRECTION,
)
ROOM = _plain(
    "there is room in `target` to insert at `place`, and `left` is not `right`",
    place=Kind.POINTER,
    left=Kind.POINTER,
    right=Kind.POINTER,
    stream=Kind.STREAM,
    target=Kind.STREAM,
)
OFFER = _plain(
    "keep the focus's length in `best` if it is longer, and fail; if `is_final`, it is the longest",
    best=Kind.VALUE_OUT,
    is_final=Kind.VALUE,
    left=Kind.POINTER,
    right=Kind.POINTER,
    stream=Kind.STREAM,
)
AGAIN = _plain(
    "count `rescans` up to the limit, afresh once `place` reaches `frontier`, the furthest `end`",
    frontier=Kind.POINTER_OUT,
    rescans=Kind.VALUE_OUT,
    place=Kind.POINTER,
    end=Kind.POINTER,
    direction=Kind.DIRECTION,
)

# Values
MOVE = _plain("copy `value` to `result`", result=Kind.VALUE_OUT, value=Kind.VALUE)
POINT = _plain("copy `pointer` to `result`", result=Kind.POINTER_OUT, pointer=Kind.POINTER)
HOLD = _plain("copy `token` to `result`", result=Kind.TOKEN_OUT, token=Kind.TOKEN)
ADD = _plain(
    "`first` + `second`, of numbers, strings or lists",
    result=Kind.VALUE_OUT,
    first=Kind.VALUE,
    second=Kind.VALUE,
)
SUBTRACT = _plain("`first` - `second`", result=Kind.VALUE_OUT, first=Kind.VALUE, second=Kind.VALUE)
TIMES = _plain("`first` * `second`", result=Kind.VALUE_OUT, first=Kind.VALUE, second=Kind.VALUE)
OVER = _plain("`first` / `second`", result=Kind.VALUE_OUT, first=Kind.VALUE, second=Kind.VALUE)
MODULO = _plain(
    "the remainder of `first` / `second`, with the sign of `second`",
    result=Kind.VALUE_OUT,
    first=Kind.VALUE,
    second=Kind.VALUE,
)
FUNCTION = _plain(
    "apply the built-in `function` to `arguments`",
    result=Kind.VALUE_OUT,
    function=Kind.FUNCTION,
    count=Kind.COUNT,
    arguments=Kind.VALUE,
)
EXTERN = _plain(
    "call the procedure `name`, which the embedding program supplies, with `arguments`",
    result=Kind.VALUE_OUT,
    name=Kind.NAME,
    count=Kind.COUNT,
    arguments=Kind.VALUE,
)
FIELD = _plain("read `field` of `token`", result=Kind.VALUE_OUT, token=Kind.TOKEN, field=Kind.FIELD)
FOLLOW = _plain(
    "take the token that `field` of `token` links to",
    result=Kind.TOKEN_OUT,
    token=Kind.TOKEN,
    field=Kind.FIELD,
)
IDENTIFY = _plain("give a number that only `token` has", result=Kind.VALUE_OUT, token=Kind.TOKEN)
EDGE = _plain(
    "find the right or left mark of `token`",
    result=Kind.POINTER_OUT,
    token=Kind.TOKEN,
    direction=Kind.DIRECTION,
)
NEAREST = _plain(
    "find the mark of `stream` at or beyond `pointer`",
    result=Kind.POINTER_OUT,
    pointer=Kind.POINTER,
    stream=Kind.STREAM,
    direction=Kind.DIRECTION,
)
SPAN = _plain(
    "set `start` and `end` around `length` tokens, which come `skipped` tokens after `pointer`",
    start=Kind.POINTER_OUT,
    end=Kind.POINTER_OUT,
    pointer=Kind.POINTER,
    stream=Kind.STREAM,
    skipped=Kind.INTEGER,
    length=Kind.INTEGER,
)
TEXT = _plain(
    "join the names in `stream` from `left` to `right`",
    result=Kind.VALUE_OUT,
    stream=Kind.STREAM,
    left=Kind.POINTER,
    right=Kind.POINTER,
)
COUNT = _plain(
    "count the tokens in `stream` from `left` to `right`",
    result=Kind.VALUE_OUT,
    stream=Kind.STREAM,
    left=Kind.POINTER,
    right=Kind.POINTER,
)
WANTED = _plain("tell whether the output needs `stream`", result=Kind.VALUE_OUT, stream=Kind.STREAM)
TIME = _plain("give the time of `pointer`", result=Kind.VALUE_OUT, pointer=Kind.POINTER)
DURATION = _plain(
    "give the time from `first` to `second`", result=Kind.VALUE_OUT, first=Kind.POINTER, second=Kind.POINTER
)
SAMPLE = _plain(
    "read `track` at `pointer` plus `offset`",
    result=Kind.VALUE_OUT,
    track=Kind.TRACK,
    pointer=Kind.POINTER,
    offset=Kind.VALUE,
)
PRINT = _plain("print `values` as a line", count=Kind.COUNT, values=Kind.VALUE)

# Items, gathered for the next change
NEW = _plain("a token from `template`", template=Kind.TEMPLATE)
NAMED = _plain("a token whose name is `value`", stream=Kind.STREAM, value=Kind.VALUE)
NAMES = _plain("a token for each character or element of `value`", stream=Kind.STREAM, value=Kind.VALUE)
COPY = _plain("a copy of `token`", stream=Kind.STREAM, token=Kind.TOKEN)
BLANK = _plain("an item that only sets fields")
SET = _plain(
    "set or adjust `field` of the last item by `value`, as `manner` says",
    field=Kind.FIELD,
    manner=Kind.INTEGER,
    value=Kind.VALUE,
)
LINK = _plain("link `field` of the last item to `token`", field=Kind.FIELD, token=Kind.TOKEN)

# Changes. A range runs from `left` to `right` in `stream`.
INSERT = _change("replace the range by the items", stream=Kind.STREAM, left=Kind.POINTER, right=Kind.POINTER)
PUT = _change(
    "replace the range by tokens from `templates`",
    stream=Kind.STREAM,
    left=Kind.POINTER,
    right=Kind.POINTER,
    count=Kind.COUNT,
    templates=Kind.TEMPLATE,
)
UNFILL = _change("replace the range by a GAP", stream=Kind.STREAM, left=Kind.POINTER, right=Kind.POINTER)
BESIDE = _change(
    "add the items on one `side` of `pointer`; if `projects`, its other streams get the new mark too",
    stream=Kind.STREAM,
    pointer=Kind.POINTER,
    side=Kind.DIRECTION,
    projects=Kind.INTEGER,
)
INTRUDE = _change(
    "add the items at a rule's `place`, not beyond `last`, and pass them",
    stream=Kind.STREAM,
    place=Kind.POINTER_OUT,
    last=Kind.POINTER,
    direction=Kind.DIRECTION,
)
REWRITE = _change(
    "replace the range by the items, one for one if they are as many",
    stream=Kind.STREAM,
    left=Kind.POINTER,
    right=Kind.POINTER,
)
MARK = _change(
    "set the item's fields on each token of the range, renaming it if `is_rule`",
    stream=Kind.STREAM,
    left=Kind.POINTER,
    right=Kind.POINTER,
    is_rule=Kind.INTEGER,
)
PROJECT = _change("add `pointer` to `stream`", stream=Kind.STREAM, pointer=Kind.POINTER)
WITHDRAW = _change("take `pointer` out of `stream`", stream=Kind.STREAM, pointer=Kind.POINTER)
MERGE = _change("make `first` and `second` one mark", first=Kind.POINTER, second=Kind.POINTER)
PLACE = _change(
    "find or make the time stream's mark at `pointer` plus `offset`",
    stream=Kind.STREAM,
    pointer=Kind.POINTER,
    offset=Kind.VALUE,
    result=Kind.POINTER_OUT,
)
SCALE = _change(
    "set or adjust the duration of the range by `value`, as `manner` says",
    stream=Kind.STREAM,
    left=Kind.POINTER,
    right=Kind.POINTER,
    manner=Kind.INTEGER,
    value=Kind.VALUE,
)
TARGET = _change(
    "give `track` a `value` at `pointer` plus `offset`",
    track=Kind.TRACK,
    pointer=Kind.POINTER,
    offset=Kind.VALUE,
    value=Kind.VALUE,
)
RAMP = _change(
    "add to `track` a straight line between two values, at offsets from `pointer`",
    track=Kind.TRACK,
    pointer=Kind.POINTER,
    start_offset=Kind.VALUE,
    start_value=Kind.VALUE,
    end_offset=Kind.VALUE,
    end_value=Kind.VALUE,
)
SPEAK = _plain("render the delta, if sound was asked for")

# Feature variables, which hold `none` until they are bound. Unless `probe` is `none`, a value that passes
# between a field and a variable becomes `if_same` if it is `probe`, and `if_other` if it is not.
AGREE = _plain(
    "`field` of the token taken is not none, and agrees with `variable` or binds it",
    variable=Kind.VALUE_OUT,
    field=Kind.FIELD,
    probe=Kind.VALUE,
    if_same=Kind.VALUE,
    if_other=Kind.VALUE,
)
SET_AGREEING = _plain(
    "set `field` of the last item by `variable`, if that is bound",
    variable=Kind.VALUE,
    field=Kind.FIELD,
    probe=Kind.VALUE,
    if_same=Kind.VALUE,
    if_other=Kind.VALUE,
)

# Parallel alternatives
PICK = _plain(
    "if one of the sets of `names` has the token taken, give its number, counting from `first`",
    result=Kind.VALUE_OUT,
    first=Kind.INTEGER,
    count=Kind.COUNT,
    names=Kind.NAME_SET,
)
SWITCH = _plain(
    "go to the one of `labels` whose number is `value`, if there is one",
    value=Kind.VALUE,
    count=Kind.COUNT,
    labels=Kind.LABEL,
)

# Runs of tokens
KEEP_RUN = _plain(
    "store the tokens of `stream` from `start` to this place in `variable`",
    variable=Kind.RUN_OUT,
    start=Kind.SAVED,
    stream=Kind.STREAM,
    direction=Kind.DIRECTION,
)
CLEAR_RUN = _plain("store no tokens in `variable`", variable=Kind.RUN_OUT)
HOLD_RUN = _plain("copy `run` to `result`", result=Kind.RUN_OUT, run=Kind.RUN)
NEXT_RUN = _plain("take tokens with the names of those in `run`", direction=Kind.DIRECTION, run=Kind.RUN)
COPY_RUN = _plain("an item for a copy of each token of `run`", stream=Kind.STREAM, run=Kind.RUN)
RUN_TEXT = _plain("join the names in `run`", result=Kind.VALUE_OUT, run=Kind.RUN)

# Simultaneous rules
DEFER = _plain(
    "add `change` to `queue`, with what the registers from number `first` on hold",
    queue=Kind.QUEUE_OUT,
    first=Kind.INTEGER,
    change=Kind.LABEL,
)
RECALL = _plain(
    "go to the oldest change in `queue`, if any, with its registers; a `place` at `old` moves to `new`",
    queue=Kind.QUEUE_OUT,
    place=Kind.POINTER_OUT,
    old=Kind.POINTER,
    new=Kind.POINTER,
)

OMIT = _plain("an item that makes no token, so that one for one it deletes the token in its place")

# Names and tiers
RENAME = _plain("the last item is to take the name that fits its fields, with a warning if none does")
RELINK = _plain("bring the linking tiers up to date, or go to `if_fresh` if all are", if_fresh=Kind.LABEL)
STALE = _plain(
    "set `start` and `end` around the words whose tiers are out of date",
    start=Kind.POINTER_OUT,
    end=Kind.POINTER_OUT,
)
WORD_START = _plain(
    "set `start` to where the word before `place` starts, in the base of the tiers",
    start=Kind.POINTER_OUT,
    place=Kind.POINTER,
)
CUT = _plain(
    "move `place` left by `length` tokens, or 1, and add that to `lengths`; go to `again` short of `first`",
    place=Kind.POINTER_OUT,
    first=Kind.POINTER,
    length=Kind.VALUE,
    lengths=Kind.VALUE,
    again=Kind.LABEL,
)
REGROUP = _plain(
    "bring the grouping tier up to date, by `lengths` from the right unless that is none", lengths=Kind.VALUE
)

NAME_OF = {number: name for name, number in list(globals().items()) if name.isupper() and type(number) is int}
