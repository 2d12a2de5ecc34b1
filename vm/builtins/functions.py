"""What the built-in functions do, on Python's values. The compiler folds constants with them too."""

import math
import re
import sys
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

from vm.base.errors import Fault
from vm.base.limits import MOST_REGEX_REPEATS, REGEX_SECONDS
from vm.base.strings import describe, graphemes, nfc, show, tidy
from vm.builtins import file_functions
from vm.builtins.context import Context
from vm.bytecode.builtin_numbers import TABLE, WHOLE
from vm.bytecode.streams import Stored

SURROGATES = range(0xD800, 0xE000)  # Codes that stand for no character.


class ConstantList(list[Any]):
    """Shared by all utterances, so never changed."""


class ConstantTable(dict[Any, Any]):
    """Shared by all utterances, so never changed."""


def let_python_run() -> None:
    """Entering any Python function runs signal handlers and lets other threads have a turn."""


def from_stored(value: Stored, constant: bool = False) -> Any:
    """A fresh copy of a value that a module holds, with all its numbers as floats."""
    if isinstance(value, list):
        items = [from_stored(item, constant) for item in value]
        return ConstantList(items) if constant else items
    if isinstance(value, dict):
        table = {from_stored(key): from_stored(item, constant) for key, item in value["table"]}
        return ConstantTable(table) if constant else table
    return float(value) if type(value) is int else value


def to_stored(value: Any) -> Stored:
    """The reverse of `from_stored`."""
    if isinstance(value, list):
        return [to_stored(item) for item in value]
    if isinstance(value, dict):
        return {"table": [[key, to_stored(item)] for key, item in value.items()]}
    return float(value) if type(value) is int else value


def concatenate(first: Any, second: Any) -> Any:
    """`+` where one side is no number. A number joins a string as it would be printed."""
    if isinstance(first, list) and isinstance(second, list):
        return [*first, *second]
    if isinstance(first, str | float) and isinstance(second, str | float):
        return show(first) + show(second)
    raise Fault(f"{describe(first)} and {describe(second)} cannot be added")


def _round(number: float, digits: int = 0) -> float:
    """Halves go away from zero, as people round them."""
    scale = 10.0**digits
    return float(math.copysign(math.floor(abs(number) * scale + 0.5), number) / scale)


def _parts(whole: Any) -> Any:
    """What a string, list or table is counted and indexed in."""
    return graphemes(whole) if isinstance(whole, str) and not whole.isascii() else whole


def _sequence(whole: Any) -> Any:
    if isinstance(whole, dict):
        raise Fault("a table has no order; use keys()")
    return _parts(whole)


def _like(whole: Any, parts: Any) -> Any:
    """The parts put together as a string if `whole` is one, and otherwise as a list."""
    return "".join(parts) if isinstance(whole, str) else list(parts)


def _split(text: str, separator: str | None = None) -> list[str]:
    return graphemes(text) if separator == "" else text.split(separator)


def _index(whole: Any, part: Any) -> int | None:
    if not _contains(whole, part):
        return None
    return len(_parts(whole[: whole.index(part)])) if isinstance(whole, str) else list(whole).index(part)


def _contains(whole: Any, part: Any) -> bool:
    return (show(part) if isinstance(whole, str) else part) in whole


def _number(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None


def _key(key: Any) -> Any:
    if isinstance(key, list | dict):
        raise Fault(f"{describe(key)} cannot be a key")
    return key


def _position(whole: Any, index: Any) -> int:
    """An index that is checked against a sequence. One below zero counts from the end."""
    if not isinstance(index, float) or index % 1:
        raise Fault(f"an index is a whole number, not {describe(index)}")
    if not -len(whole) <= index < len(whole):
        raise Fault(f"there is no item {show(index)} among {len(whole)}; the first is item 0")
    return int(index)


def _item(whole: Any, index: Any) -> Any:
    if isinstance(whole, dict):
        return whole.get(_key(index))
    parts = _parts(whole)
    return parts[_position(parts, index)]


def _table(*parts: Any) -> dict[Any, Any]:
    if len(parts) % 2:
        raise Fault("table() takes a value after each key")
    return {_key(key): value for key, value in zip(parts[::2], parts[1::2], strict=True)}


def _changeable(context: Context, whole: Any) -> None:
    """Refuse to change what may not be changed, or has no room for one more item."""
    if isinstance(whole, str | ConstantList | ConstantTable):
        raise Fault("a string or a constant cannot be changed; make a new one")
    context.check_length(len(whole) + 1)


def _set_item(context: Context, whole: Any, index: Any, value: Any) -> None:
    """Like `_append`, this leaves word of how to undo it, in case a test fails."""
    _changeable(context, whole)
    key = _key(index) if isinstance(whole, dict) else _position(whole, index)
    if isinstance(whole, dict) and key not in whole:
        context.on_undo(lambda: whole.pop(key, None))
    else:
        old = whole[key]
        context.on_undo(lambda: whole.__setitem__(key, old))
    whole[key] = value


def _append(context: Context, whole: list[Any], value: Any) -> None:
    _changeable(context, whole)
    context.on_undo(whole.pop)
    whole.append(value)


def _replace(context: Context, text: str, old: str, new: str) -> str:
    context.check_length(len(text) + text.count(old) * (len(new) - len(old)))
    return text.replace(old, new)


def _join(context: Context, parts: list[Any], separator: str = "") -> str:
    texts, length = [], 0
    for part in parts:
        texts.append(show(part))
        length += len(texts[-1]) + len(separator)
        context.check_length(length)
    return separator.join(texts)


def _format(context: Context, form: str, *values: Any) -> str:
    """`{}` takes the next value, and `{:SPEC}` lays it out as Python does. Nothing else is interpreted."""
    rest, length = list(values), 0

    def fill(found: re.Match[str]) -> str:
        nonlocal length
        if found["brace"]:
            return found["brace"]
        if not rest:
            raise Fault("format() has more {} than values")
        value, spec = rest.pop(0), found["spec"]
        length += len(show(value)) + sum(int(digits) for digits in re.findall(r"\d+", spec or ""))
        context.check_length(length)
        if not spec:
            return show(value)
        return format(tidy(value) if isinstance(value, float) else show(value), spec)

    return re.sub(r"(?P<brace>[{}])(?P=brace)|\{(?::(?P<spec>[^{}]*))?\}", fill, form)


def _regex(method: str, pattern: str, *arguments: Any) -> Any:
    """Call a function of the `regex` module, within the limits on time and repeats."""
    import regex

    # The module unrolls counted repeats as it compiles, before any clock can stop it.
    if math.prod(int(count) or 1 for count in re.findall(r"\{(\d+)", pattern)) > MOST_REGEX_REPEATS:
        raise Fault(f"the regular expression {describe(pattern)} repeats too many times")
    try:
        return getattr(regex, method)(pattern, *arguments, timeout=REGEX_SECONDS)
    except regex.error as error:
        raise Fault(f"{describe(pattern)} is no regular expression: {error}") from None
    except TimeoutError:
        raise Fault(f"the regular expression {describe(pattern)} took over {REGEX_SECONDS:.0f} s") from None


def _search(text: str, pattern: str) -> list[str | None] | None:
    found = _regex("search", pattern, text)
    return [found[0], *found.groups()] if found else None


def _substitute(context: Context, text: str, pattern: str, replacement: str) -> Any:
    """Each replacement is held to the limit before it is made, as a group can multiply it."""
    length = 0

    def expand(found: Any) -> Any:
        nonlocal length
        context.check_length(length + replacement.count("\\") * len(found[0]))
        new = found.expand(replacement)
        length += len(new)
        return new

    return _regex("sub", pattern, expand, text)


def _error(*values: Any) -> None:
    raise Fault(" ".join(map(show, values)))


def _character(code: int) -> str:
    if not 0 <= code <= sys.maxunicode or code in SURROGATES:
        raise Fault(f"no character has the code {code}")
    return chr(code)


_PLAIN: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("floor", "ceil", "sqrt", "exp", "log", "pow", "sin", "cos")},
    "abs": abs,
    "round": _round,
    "min": min,
    "max": max,
    "length": lambda whole: len(_parts(whole)),
    "substring": lambda whole, start, end=None: _like(whole, _sequence(whole)[start:end]),
    "upper": str.upper,
    "lower": str.lower,
    "trim": str.strip,
    "trim-start": str.lstrip,
    "trim-end": str.rstrip,
    "starts-with": lambda text, *starts: text.startswith(starts),
    "ends-with": lambda text, *endings: text.endswith(endings),
    "split": _split,
    "contains": _contains,
    "index": _index,
    "reverse": lambda whole: _like(whole, _sequence(whole)[::-1]),
    "sort": sorted,
    "number": _number,
    "string": show,
    "normalize": lambda text, form: unicodedata.normalize(form, text),
    "category": lambda text: unicodedata.category(text[0]) if text else None,
    "code": lambda text: ord(text[0]) if text else None,
    "character": _character,
    "character-name": lambda text: unicodedata.name(text[0], None) if text else None,
    "matches": lambda text, pattern: _regex("fullmatch", pattern, text) is not None,
    "search": _search,
    "list": lambda *items: list(items),
    "table": _table,
    "keys": lambda whole: list(_parts(whole)),
    "item": _item,
    "error": _error,
}
_WITH_CONTEXT: dict[str, Callable[..., Any]] = {
    "replace": _replace,
    "join": _join,
    "format": _format,
    "substitute": _substitute,
    "set-item": _set_item,
    "append": _append,
    "warn": lambda context, *values: context.warn(" ".join(map(show, values))),
    "read-file": file_functions.read_file,
    "write-file": file_functions.write_file,
    "append-file": file_functions.append_file,
}


def apply_function(context: Context, function: int, arguments: list[Any]) -> Any:
    """Check the types of the arguments, which must be as many as the function takes, and call it."""
    name, parameters, _, _, _ = TABLE[function]
    for index, value in enumerate(arguments):
        takes = parameters[index if index < len(parameters) else -1]
        if not isinstance(value, takes.types) or (takes is WHOLE and arguments[index] % 1):
            raise Fault(f"argument {index + 1} of {name}() must be {takes.wording}, not {describe(value)}")
        if takes is WHOLE:
            arguments[index] = int(arguments[index])
    try:
        result = _PLAIN[name](*arguments) if name in _PLAIN else _WITH_CONTEXT[name](context, *arguments)
    except (ArithmeticError, ValueError, TypeError, LookupError, RecursionError) as error:
        raise Fault(f"{name}({', '.join(map(describe, arguments))}) has no result: {error}") from None
    return float(result) if type(result) is int else result


def _from_python(value: Any, name: str) -> Any:
    """What the extern called `name` returned, as a value of Delta's."""
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return nfc(str(value))
    if isinstance(value, Mapping):
        return {_key(_from_python(key, name)): _from_python(item, name) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_from_python(item, name) for item in value]
    if hasattr(value, "__float__"):
        return float(value)
    raise Fault(f"extern {name} returned a {type(value).__name__}, which Delta has no value for")


def to_python(value: Any) -> Any:
    """A copy for Python code, with whole numbers as ints."""
    if isinstance(value, list):
        return [to_python(item) for item in value]
    if isinstance(value, dict):
        return {to_python(key): to_python(item) for key, item in value.items()}
    return tidy(value) if isinstance(value, float) else value


def apply_extern(context: Context, name: str, arguments: list[Any]) -> Any:
    """Call the host's function with copies of the arguments. Whatever it raises becomes a Fault."""
    if name not in context.externs:
        raise Fault(f"extern {name} was not supplied; only a Python program that embeds this one can do that")
    try:
        return _from_python(context.externs[name](*to_python(arguments)), name)
    except Fault:
        raise
    except Exception as error:
        raise Fault(f"extern {name} raised {type(error).__name__}: {error}") from error
