"""The instruction set. The verifier, assembler, listing and dispatcher all derive from this table.

Opcodes are numbered in order and stored in load modules, so new ones go at the end.
Opcode X is carried out by the function `do_x`, which takes the operands in order.

Operand kinds. A capital is a register that is written; a register below zero is a static.
    v V value    p P pointer    t T token    c C saved matching place
    s stream     d direction    n name       f field      k token template    r track
    q procedure  D dictionary   b function   L label      i integer  w word of a token
    x name set in the procedure's data       X rule table there
    a argument of the callee's kind          * a count, then that many of the next kind
"""

from typing import NamedTuple


class Opcode(NamedTuple):
    operands: str
    meaning: str
    changes: bool  # It is one change to the delta or its tracks.
    ends: bool  # The next instruction is not reached from it.

    @property
    def size(self) -> int:
        """Words taken, without any counted operands."""
        return 1 + len(self.operands) - ("*" in self.operands)


TABLE: list[Opcode] = []


def _define(operands: str, meaning: str, changes: bool = False, ends: bool = False) -> int:
    TABLE.append(Opcode(operands, meaning, changes, ends))
    return len(TABLE) - 1


# Control
JUMP = _define("L", "go to L", ends=True)
IF_TRUE = _define("vL", "go to L if the value is true")
UNLESS_TRUE = _define("vL", "go to L unless the value is true")
IF_EQUAL = _define("vvL", "go to L if the values are equal")
UNLESS_EQUAL = _define("vvL", "go to L unless the values are equal")
UNLESS_LESS = _define("vvL", "go to L unless first < second")
UNLESS_AT_MOST = _define("vvL", "go to L unless first <= second")
UNLESS_SAME = _define("ppL", "go to L unless the marks are one")
UNLESS_PRECEDES = _define("ppL", "go to L unless the first mark precedes the second")
TRY = _define("L", "open a test, which goes to L if it fails")
CHOICE = _define("L", "note L as another way to match")
COMMIT = _define("", "the innermost test has succeeded")
REFUTE = _define("", "the innermost test has succeeded, so its negation fails", ends=True)
BACKTRACK = _define("", "undo to the last choice, and take it", ends=True)
CALL = _define("qiiV*a", "call; fail with it if flagged; copy back the masked arguments; keep its value")
FIND = _define("Dsipp", "run the entry that the range spells; copy back the masked ends")
RETURN = _define("v", "leave the procedure with success and a value", ends=True)
FAIL = _define("", "leave the procedure with failure", ends=True)
TAG = _define("n", "nothing; a named place for a breakpoint")
OPTIONAL = _define("", "succeed in one variant of the utterance, and fail in another")

# Patterns
ANCHOR = _define("ps", "start matching at the mark, which must be in the stream")
ENTER = _define("sd", "pass over empty stretches to a mark of the stream")
NEXT = _define("d", "take a token")
NEXT_IS = _define("dn", "take a token of the name")
NEXT_HAS = _define("dwii", "take a token whose word, masked, has the value")
NEXT_IN = _define("dx", "take a token whose name is in the set")
NEXT_GAP = _define("d", "take a GAP")
IS = _define("n", "the token taken has the name")
IS_NOT = _define("n", "the token taken has another name")
HAS = _define("wii", "the token's word, masked, has the value")
LACKS = _define("wii", "the token's word, masked, has another value")
LIKE = _define("t", "the token taken has the name of this one")
KEEP = _define("T", "store the token taken")
KEEP_FIRST = _define("T", "store the token taken, unless one is stored")
RETAKE = _define("t", "make this the token taken again, after a test that ran other patterns")
FORGET = _define("T", "unset the token variable")
HERE = _define("Pd", "store this place, then each one onward over empty stretches")
AT = _define("pd", "this place is the mark")
AT_EITHER = _define("ppd", "this place is one of the marks")
AT_STREAM = _define("sd", "this place is a mark of the stream")
UNIT = _define("PPpsd", "store the ends of the stream's stretch beside the mark")
WITHIN = _define("pd", "this place is not beyond the mark")
SAVE = _define("C", "store this place and its stream")
RESTORE = _define("c", "go back to a stored place")
MOVED = _define("c", "this place is not the stored one")
MEETS = _define("cd", "this place is the stored one, but for empty stretches; go there")

# Loops and rewrite rules
RANGE = _define("PPppsL", "shrink the range to marks of the stream; go to L if none is inside")
STEP = _define("PPPpsdL", "set the place, anchor and next mark of a forall; go to L beyond the last")
ADVANCE = _define("PPsdL", "move the place to its next mark and go to L, if there is one")
RESUME = _define("Ppsd", "move the place to a mark beyond it")
SCAN = _define("PppsdXLL", "try the rules that can match here; first L if none does, second L at the end")
MISS = _define("PpssdL", "move on by a stretch, noting if the second stream lacks it, and go to L")
FOCUS = _define("Pppssd", "the focus ends here, inside the range, over GAP in the second stream")
ROOM = _define("pppss", "there is room to insert here, in the second stream")
OFFER = _define("Vvpps", "note the focus's length and fail; in the final round, it is the longest")
AGAIN = _define("PVppd", "count a rescan, up to the limit")

# Values
MOVE = _define("Vv", "copy a value")
POINT = _define("Pp", "copy a pointer")
HOLD = _define("Tt", "copy a token")
ADD = _define("Vvv", "add numbers, or join strings or lists")
SUBTRACT = _define("Vvv", "subtract")
TIMES = _define("Vvv", "multiply")
OVER = _define("Vvv", "divide")
MODULO = _define("Vvv", "take the remainder, with the divisor's sign")
FUNCTION = _define("Vb*v", "apply a built-in function")
EXTERN = _define("Vn*v", "call a procedure that the embedding program supplies")
FIELD = _define("Vtf", "read a token's field")
FOLLOW = _define("Ttf", "take the token that a link points to")
IDENTIFY = _define("Vt", "give a number that only this token has, or none")
EDGE = _define("Ptd", "find a token's right or left mark")
NEAREST = _define("Ppsd", "find the stream's mark at or beyond the pointer")
SPAN = _define("PPpsii", "find the ends of some of the tokens after a mark")
TEXT = _define("Vspp", "join the names in a range")
COUNT = _define("Vspp", "count the tokens in a range")
WANTED = _define("Vs", "tell whether the output needs the stream")
TIME = _define("Vp", "give the time of a mark")
DURATION = _define("Vpp", "give the time from one mark to another")
SAMPLE = _define("Vrpv", "read a track at a mark plus an offset")
PRINT = _define("*v", "print a line")

# Items, gathered for the next change
NEW = _define("k", "a token from a template")
NAMED = _define("sv", "a token with a computed name")
NAMES = _define("sv", "a token for each character of a string or element of a list")
COPY = _define("st", "a copy of a token")
BLANK = _define("", "an item that only sets fields")
SET = _define("fiv", "set or adjust a field of the last item")
LINK = _define("ft", "link a field of the last item to a token")

# Changes
INSERT = _define("spp", "replace the range by the items", changes=True)
PUT = _define("spp*k", "replace the range by tokens from templates", changes=True)
UNFILL = _define("spp", "replace the range by a GAP", changes=True)
BESIDE = _define("spdi", "add the items beside the mark, projecting if flagged", changes=True)
INTRUDE = _define("sPpd", "add the items at a rule's place, inside its range, and pass them", changes=True)
REWRITE = _define("spp", "replace the range by the items, one for one if they are as many", changes=True)
MARK = _define("sppi", "set the item's fields on each token, renaming if flagged", changes=True)
PROJECT = _define("sp", "add the mark to the stream", changes=True)
WITHDRAW = _define("sp", "take the mark out of the stream", changes=True)
MERGE = _define("pp", "make two marks one", changes=True)
PLACE = _define("spvP", "find or make the time stream's mark at an instant", changes=True)
SCALE = _define("sppiv", "set or adjust the duration of a range", changes=True)
TARGET = _define("rpvv", "give the track a value at a mark plus an offset", changes=True)
RAMP = _define("rpvvvv", "add a straight line, from one offset and value to another", changes=True)
SPEAK = _define("", "render the delta, if sound was asked for")

NAME_OF = {number: name for name, number in list(globals().items()) if name.isupper() and name != "TABLE"}
