"""The built-in functions. Their numbers are stored in load modules, so new ones go at the end."""

from typing import NamedTuple


class Function(NamedTuple):
    name: str
    parameters: str  # n number, w whole number, s string, l list, t table, c any of those three, a anything.
    fewest: int
    is_pure: bool  # It can be worked out at compile time.

    @property
    def most(self) -> int:
        return 10_000 if self.parameters.endswith("*") else len(self.parameters)


TABLE: list[Function] = []


def _define(name: str, parameters: str, fewest: int | None = None, is_pure: bool = True) -> int:
    TABLE.append(Function(name, parameters, len(parameters) if fewest is None else fewest, is_pure))
    return len(TABLE) - 1


ABS = _define("abs", "n")
FLOOR = _define("floor", "n")
CEIL = _define("ceil", "n")
_define("round", "nw", 1)
MIN = _define("min", "nn*", 2)
MAX = _define("max", "nn*", 2)
SQRT = _define("sqrt", "n")
EXP = _define("exp", "n")
LOG = _define("log", "n")
POW = _define("pow", "nn")
SIN = _define("sin", "n")
COS = _define("cos", "n")
LENGTH = _define("length", "c")
_define("substring", "cww", 2)
_define("upper", "s")
_define("lower", "s")
_define("trim", "s")
_define("replace", "sss")
_define("split", "ss", 1)
_define("join", "ls", 1)
_define("contains", "ca")
_define("index", "ca")
_define("reverse", "c")
_define("sort", "l")
_define("number", "a")
_define("string", "a")
_define("format", "sa*", 1)
_define("normalize", "ss")
_define("category", "s")
_define("code", "s")
_define("character", "w")
_define("character-name", "s")
_define("matches", "ss")
_define("search", "ss")
_define("substitute", "sss")
_define("list", "a*", 0)
_define("table", "a*", 0)
KEYS = _define("keys", "c")
ITEM = _define("item", "ca")
SET_ITEM = _define("set-item", "caa", is_pure=False)
APPEND = _define("append", "la", is_pure=False)
_define("warn", "a*", 1, is_pure=False)
ERROR = _define("error", "a*", 1, is_pure=False)
_define("read-file", "s", is_pure=False)
_define("write-file", "ss", is_pure=False)
_define("append-file", "ss", is_pure=False)

NUMBER_OF = {function.name: number for number, function in enumerate(TABLE)}
