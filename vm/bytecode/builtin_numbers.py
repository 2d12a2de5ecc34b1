"""The built-in functions. Their numbers are stored in load modules, so new ones go at the end."""

from typing import NamedTuple

from vm.base.limits import MOST_ARGUMENTS


class Takes(NamedTuple):
    """What a parameter takes."""

    types: type | tuple[type, ...]
    wording: str


NUMBER = Takes(float, "a number")
WHOLE = Takes(float, "a whole number")
STRING = Takes(str, "a string")
LIST = Takes(list, "a list")
COLLECTION = Takes((str, list, dict), "a string, list or table")
ANYTHING = Takes(object, "anything")


class Function(NamedTuple):
    """A row of the table."""

    name: str
    parameters: tuple[Takes, ...]
    fewest: int  # Arguments.
    most: int  # If there are more arguments than parameters, the last parameter takes the rest.
    is_pure: bool  # It can be worked out at compile time.


TABLE: list[Function] = []


def _define(
    name: str, *parameters: Takes, optional: int = 0, repeats: bool = False, is_pure: bool = True
) -> int:
    """The last `optional` parameters may be left out. With `repeats`, the last may be given many times."""
    most = MOST_ARGUMENTS if repeats else len(parameters)
    TABLE.append(Function(name, parameters, len(parameters) - optional, most, is_pure))
    return len(TABLE) - 1


ABS = _define("abs", NUMBER)
FLOOR = _define("floor", NUMBER)
CEIL = _define("ceil", NUMBER)
_define("round", NUMBER, WHOLE, optional=1)
MIN = _define("min", NUMBER, NUMBER, repeats=True)
MAX = _define("max", NUMBER, NUMBER, repeats=True)
SQRT = _define("sqrt", NUMBER)
EXP = _define("exp", NUMBER)
LOG = _define("log", NUMBER)
POW = _define("pow", NUMBER, NUMBER)
SIN = _define("sin", NUMBER)
COS = _define("cos", NUMBER)
LENGTH = _define("length", COLLECTION)
_define("substring", COLLECTION, WHOLE, WHOLE, optional=1)
_define("upper", STRING)
_define("lower", STRING)
_define("trim", STRING)
_define("replace", STRING, STRING, STRING)
_define("split", STRING, STRING, optional=1)
_define("join", LIST, STRING, optional=1)
_define("contains", COLLECTION, ANYTHING)
_define("index", COLLECTION, ANYTHING)
_define("reverse", COLLECTION)
_define("sort", LIST)
_define("number", ANYTHING)
_define("string", ANYTHING)
_define("format", STRING, ANYTHING, optional=1, repeats=True)
_define("normalize", STRING, STRING)
_define("category", STRING)
_define("code", STRING)
_define("character", WHOLE)
_define("character-name", STRING)
_define("matches", STRING, STRING)
_define("search", STRING, STRING)
_define("substitute", STRING, STRING, STRING)
_define("list", ANYTHING, optional=1, repeats=True)
_define("table", ANYTHING, optional=1, repeats=True)
KEYS = _define("keys", COLLECTION)
ITEM = _define("item", COLLECTION, ANYTHING)
SET_ITEM = _define("set-item", COLLECTION, ANYTHING, ANYTHING, is_pure=False)
APPEND = _define("append", LIST, ANYTHING, is_pure=False)
_define("warn", ANYTHING, repeats=True, is_pure=False)
ERROR = _define("error", ANYTHING, repeats=True, is_pure=False)
_define("read-file", STRING, is_pure=False)
_define("write-file", STRING, STRING, is_pure=False)
_define("append-file", STRING, STRING, is_pure=False)
_define("starts-with", STRING, STRING, repeats=True)
_define("ends-with", STRING, STRING, repeats=True)
_define("trim-start", STRING, STRING, optional=1)
_define("trim-end", STRING, STRING, optional=1)

NUMBER_OF = {function.name: number for number, function in enumerate(TABLE)}
