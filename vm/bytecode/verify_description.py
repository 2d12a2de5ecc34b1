"""Checks that a module's description is well formed and consistent. The loader checks its code."""

from typing import Any

from vm.base.errors import BadModule
from vm.base.limits import DEEPEST_CONSTANT, MOST_FIELDS, MOST_PARAMETERS, MOST_REGISTERS, MOST_STREAMS
from vm.base.memory_layout import LARGEST_NUMBER
from vm.bytecode.module import FIELD_KINDS, PACKED_KINDS, Module, Settings, Stream


def _need(condition: object, what: str) -> None:
    if not condition:
        raise BadModule(f"its {what} are malformed")


def _are_texts(texts: Any) -> bool:
    """Joining refuses anything but strings, and encoding refuses lone surrogates."""
    return isinstance(texts, list | dict) and "".join(texts).encode() is not None


def _is_index(index: Any, things: Any, lowest: int = 0) -> bool:
    return type(index) is int and lowest <= index < len(things)


def _is_plain(value: Any) -> bool:
    if isinstance(value, str):
        return _are_texts([value])
    return value is None or (isinstance(value, float | int) and abs(value) <= LARGEST_NUMBER)


def is_storable(value: Any, depth: int = 0) -> bool:
    if isinstance(value, list):
        return depth < DEEPEST_CONSTANT and all(is_storable(item, depth + 1) for item in value)
    if isinstance(value, dict):
        pairs = value["table"]
        return isinstance(pairs, list) and all(
            _is_plain(key) and is_storable([item], depth) for key, item in pairs
        )
    return _is_plain(value)


def _fit(settings: Settings, names: set[str]) -> bool:
    return settings.keys() <= names and all(map(_is_plain, settings.values()))


def _check_stream(module: Module, stream: Stream) -> set[str]:
    names = {field.name for field in stream.fields}
    _need(_are_texts([stream.name]) and _are_texts(stream.tokens) and _are_texts(stream.labels), "streams")
    _need(len(names) == len(stream.fields) and names <= set(module.field_names[1:]), "fields")
    for field in stream.fields:
        _need(
            field.kind in FIELD_KINDS and isinstance(field.values, list) and _are_texts(field.values),
            "fields",
        )
        _need(bool(field.values) == (field.kind in PACKED_KINDS) and _are_texts([field.stream]), "fields")
        _need(field.kind != "binary" or len(field.values) == 1, "fields")
        _need(field.kind != "link" or module.stream_index(field.stream) is not None, "links")
    _need(not stream.is_time or stream.fields[0].kind == "number", "durations")
    capitals = {} if stream.capitals is None else stream.capitals
    _need(
        all(_fit(each, names) for each in (*stream.tokens.values(), *stream.labels.values(), capitals)),
        "tokens",
    )
    for templates in stream.reads.values():
        _need(
            isinstance(templates, list) and all(_is_index(each, module.templates) for each in templates),
            "inputs",
        )
        _need(all(module.streams[module.templates[each].stream] is stream for each in templates), "inputs")
    return names


def _check_procedures(module: Module) -> None:
    for each in module.procedures:
        _need(
            _are_texts([each.name, each.registers, each.digest])
            and each.kind in ("proc", "rules", "dictionary"),
            "procedures",
        )
        _need(set(each.registers) <= set("vptc") and isinstance(each.variables, list), "registers")
        _need(
            _are_texts(each.variables) and len(each.variables) == len(each.registers) <= MOST_REGISTERS,
            "registers",
        )
        _need(
            _is_index(each.parameter_count, range(min(len(each.registers), MOST_PARAMETERS) + 1)),
            "parameters",
        )
        _need(_are_texts(each.labels) and all(type(at) is int for at in each.labels.values()), "labels")
    for table in module.dictionaries:
        _need(_are_texts([table.name]) and _is_index(table.procedure, module.procedures, -1), "dictionaries")
        _need(table.procedure < 0 or module.procedures[table.procedure].registers[:2] == "pp", "dictionaries")
        _need(_is_index(table.fallback, module.dictionaries, -1), "dictionaries")
    for table in module.dictionaries:
        for _ in module.dictionaries:
            if table.fallback < 0:
                break
            table = module.dictionaries[table.fallback]
        _need(table.fallback < 0, "dictionaries")


def check_description(module: Module) -> None:
    """Raise BadModule or, where a part has the wrong type altogether, the error that using it gives."""
    for texts, first in (module.strings, ""), (module.field_names, "name"):
        _need(isinstance(texts, list) and _are_texts(texts), "strings")
        _need(texts[0] == first and len(set(texts)) == len(texts), "strings")
    _need(len(module.streams) <= MOST_STREAMS and _is_index(module.primary, module.streams), "streams")
    _need(len({stream.name for stream in module.streams}) == len(module.streams), "streams")
    _need(
        len(module.field_names) <= MOST_FIELDS and sum(bool(s.is_time) for s in module.streams) <= 1,
        "streams",
    )
    fields = [_check_stream(module, stream) for stream in module.streams]
    for stream, name, settings in module.templates:
        _need(
            _is_index(stream, fields) and _are_texts([name]) and _fit(settings, fields[stream]), "templates"
        )
    _need(module.statics[:4] == Module().statics, "statics")
    for kind, name, value in module.statics[4:]:
        _need(kind in ("constant", "option", "global", "pointer", "token") and _are_texts([name]), "statics")
        _need(is_storable(value), "constants")
    for name, default in module.tracks:
        _need(_are_texts([name]) and type(default) in (int, float) and _is_plain(default), "tracks")
    for source in module.sources:
        _need(_are_texts(list(source[:2])) and "\0" not in source.path, "sources")
        _need(_are_texts([part for part in source[2:] if part is not None]), "sources")
    for number, text in module.declarations:
        _need(_is_index(number, module.sources) and _are_texts([text]), "declarations")
    _need(isinstance(module.externs, list) and _are_texts(module.externs), "externs")
    _check_procedures(module)
