"""Where things lie in the machine's flat arrays."""

# A mark is the index of its record in `cells`. Mark 0 is an all-zero record that stands for "none".
LEFT = 128
RIGHT = 256
MEMBERS = 0  # Bit s is set if the mark is defined in stream s.
FORWARD = 1  # Where pointers go once the mark has left its last stream.
RANK = 2  # Index in `reals` of its rank, which grows along every stream.
SEEN = 3  # The last search that came by.
# Four cells for each stream follow, at mark + LANE * stream.
LANE = 4
NEXT = 4
PREVIOUS = 5
STRETCH = 6  # What lies between the mark and the next.
ORIGIN = 7  # The address of the instruction that put it there, or FROM_INPUT.
FROM_INPUT = 0

# A mark has two numbers in `reals`: its rank, and then its time.
MARK_REALS = 2
CACHED_TIME = 1
LEFT_RANK = 0
RIGHT_RANK = 2
FIRST_FREE_REAL = 4

RIGHTWARD = 0  # NEXT + direction is the neighbour in that direction.
LEFTWARD = 1

# A stretch is one of these, or a token.
NOTHING = 0  # Beyond the ends.
EMPTY = 1
GAP = 2

# Counters live in `cells` so that the trail undoes them.
TARGET_COUNT = 384
TIME_VERSION = 385
STALE_STREAMS = 386  # A bit for each tier, and for their base, that was edited since they were last in step.
STALE_LEFT = 387  # The outermost marks of those edits.
STALE_RIGHT = 388
FIRST_FREE_CELL = 400
LAST_STAMP = 2_000_000_000  # After this, the numbers of searches and of time's versions start again from 1.

RANK_SPACING = 65536.0  # Between input characters: room for 26 halvings, yet precise in the longest delta.
RANK_MARGIN = 0.001  # The least distance at which two ranks count as in order.

# A token is the index of a record in `cells`. Tokens never change, so they are shared freely.
NAME = 0
STREAM = 1
ALTERED = 2  # 0, or one of the two reasons below why rule tables cannot judge it by its name.
IDENTITY = 3  # In a stream that links point to: the cell that holds its left mark.
VALUES = 4  # Index in `reals` of its number, string, name and link fields.
WORDS = 5  # Binary and multi-valued fields, packed.
WORD_BITS = 31
UNLIKE_NAME = 1  # Its defining fields have been changed.
COMPOSED = 2  # Its name is a symbol with diacritics, which is not declared.

# A row of `fields`, one for each pair of field name and stream.
FIELD_ROW = 6
FIELD_KIND = 0
FIELD_INDEX = 1  # Its word if it is packed, and otherwise its place among the token's values.
FIELD_SHIFT = 2
FIELD_MASK = 3
FIELD_CHOICES = 4  # Where its values' names start in `value_names`; for a link, the stream linked to.
FIELD_CHOICE_COUNT = 5
# The kinds of field. Those up to CHOICE_FIELD are packed into words.
ABSENT_FIELD = 0
BINARY_FIELD = 1
CHOICE_FIELD = 2
NUMBER_FIELD = 3
STRING_FIELD = 4
LINK_FIELD = 5
NAME_FIELD = 6
NAME_FIELD_NUMBER = 0  # Every module's first field is `name`.

# A row of `shapes`, one for each stream.
SHAPE_ROW = 8  # A power of two is quicker to multiply by, so the last is spare.
WORD_COUNT = 0
VALUE_COUNT = 1
BLANK_TOKEN = 2
DEFINING_MASKS = 3  # A token whose words are masks of the defining fields.
CARRIED_MASKS = 4  # The same for fields with no declared value; its values are 1 for those.
FIRST_DECLARED = 5  # The declared tokens lie one after another from here.
DECLARED_COUNT = 6

# Every variable is one double. Numbers are themselves; all else is a multiple of BOX.
LARGEST_NUMBER = 1e250
BOX = -(2.0**900)
UNBOX = -(2.0**-900)
UNSET = 1 * BOX
NONE = 2 * BOX
FALSE = 3 * BOX
TRUE = 4 * BOX
FIRST_OBJECT = 5  # Object k of the machine is (k + FIRST_OBJECT) * BOX.

# How a setting combines with the field's value.
ASSIGN = 0
INCREASE = 1
DECREASE = 2
MULTIPLY = 3
DIVIDE = 4

# What an instruction returns, if not the address to go on from.
FAILS = 0
ON = 1
STOPS = 2
FIRST_ADDRESS = 4
HOST = 0  # In place of the address of a call, when Python made it.

# Bits of `watch`.
PAUSE_BEFORE = 1
PAUSE_ON_FAILURE = 2
