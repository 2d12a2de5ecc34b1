"""Checks that a module's description is well formed and consistent. The loader checks its code."""

from typing import Any

from vm.base.errors import BadModule
from vm.base.limits import DEEPEST_CONSTANT, MOST_FIELDS, MOST_PARAMETERS, MOST_REGISTERS, MOST_STREAMS
from vm.base.memory_layout import LARGEST_NUMBER
from vm.bytecode.module import ENTRY_PARAMETERS, PROCEDURE_KINDS, STATIC_KINDS, Module, Procedure
from vm.bytecode.opcodes import HELD_BY
from vm.bytecode.streams import (
    FIELD_KINDS,
    GROUPING_FIELDS,
    LINKING_FIELDS,
    PACKED_KINDS,
    Field,
    Notation,
    Settings,
    Stream,
)


def _need(condition: object, what: str) -> None:
    if not condition:
        raise BadModule(f"its {what} are malformed")


def _are_texts(texts: Any) -> bool:
    """Joining refuses anything but strings, and encoding refuses lone surrogates."""
    return isinstance(texts, list | dict) and "".join(texts).encode() is not None


def _is_index(index: Any, things: Any, lowest: int = 0) -> bool:
    return type(index) is int and lowest <= index < len(things)


def _is_plain(value: Any) -> bool:
    """Whether it is a string, a number in range, a truth value or None."""
    if isinstance(value, str):
        return _are_texts([value])
    return value is None or (isinstance(value, float | int) and abs(value) <= LARGEST_NUMBER)


def is_storable(value: Any, depth: int = 0) -> bool:
    """Whether a value has the form of `Stored`, and is not nested too deeply."""
    if isinstance(value, list):
        return depth < DEEPEST_CONSTANT and all(is_storable(item, depth + 1) for item in value)
    if isinstance(value, dict):
        pairs = value["table"]
        return isinstance(pairs, list) and all(
            _is_plain(key) and is_storable([item], depth) for key, item in pairs
        )
    return _is_plain(value)


def _fit(settings: Settings, names: set[str]) -> bool:
    """Whether settings give plain values, and only to the named fields."""
    return settings.keys() <= names and all(map(_is_plain, settings.values()))


def _check_field(module: Module, field: Field) -> None:
    _need(field.kind in FIELD_KINDS and _are_texts([field.stream]), "fields")
    _need(isinstance(field.values, list) and _are_texts(field.values), "fields")
    _need(bool(field.values) == (field.kind in PACKED_KINDS), "fields")
    _need(field.kind != "binary" or len(field.values) == 1, "fields")
    _need(field.kind != "link" or module.stream_index(field.stream) is not None, "links")


def _check_notation(stream: Stream, notation: Notation, names: set[str]) -> None:
    _need(_are_texts(notation.variants) and _are_texts([*notation.variants.values()]), "notations")
    _need(all(notation.variants) and all(stream.labels), "notations")
    for mark, _, settings, suits in notation.diacritics:
        _need(_are_texts([mark]) and mark and _fit(settings, names) and _fit(suits, names), "diacritics")
    for mark, tier, tokens, _ in notation.accents:
        _need(_are_texts([mark, tier]) and mark and isinstance(tokens, list), "accents")
        _need(tokens and _are_texts(tokens) and Field(tier, "name", [], tier) in stream.fields, "accents")


def _check_tiers(module: Module) -> None:
    """All must have one base, which is no tier, and the fields that the machine keeps true."""
    tiers = [(stream, stream.tier) for stream in module.streams if stream.tier]
    _need(len({tier.base for _, tier in tiers}) <= 1, "tiers")
    _need(len([tier for _, tier in tiers if tier.is_grouping]) <= 1, "tiers")
    for stream, tier in tiers:
        base = next((each for each in module.streams if each.name == tier.base), stream)
        _need(not (base.tier or base.is_time or stream.is_time), "tiers")
        own = GROUPING_FIELDS if tier.is_grouping else LINKING_FIELDS
        _need(
            all(field in stream.fields for field in own) and (stream.tokens or not tier.is_grouping), "tiers"
        )
        _need(all(field in base.fields for field in stream.fields_for_base()), "tiers")
        _need(_fit(tier.bearer, {field.name for field in base.fields}), "tiers")
    linking = {stream.name for stream, tier in tiers if not tier.is_grouping}
    for notation in filter(None, (stream.notation for stream in module.streams)):
        _need(all(accent.tier in linking for accent in notation.accents), "accents")


def _check_stream(module: Module, stream: Stream) -> set[str]:
    """Check a stream's declaration, and return the names of its fields."""
    names = {field.name for field in stream.fields}
    _need(_are_texts([stream.name]) and _are_texts(stream.tokens) and _are_texts(stream.labels), "streams")
    _need(len(names) == len(stream.fields) and names <= set(module.field_names) - {"name"}, "fields")
    for field in stream.fields:
        _check_field(module, field)
    _need(not stream.is_time or stream.fields[0].kind == "number", "durations")
    capitals = {} if stream.capitals is None else stream.capitals
    for settings in (*stream.tokens.values(), *stream.labels.values(), capitals):
        _need(_fit(settings, names), "tokens")
    _need(_are_texts(stream.affects) and all(map(_are_texts, stream.affects.values())), "fields")
    if stream.notation:
        _check_notation(stream, stream.notation, names)
    for templates in stream.reads.values():
        _need(isinstance(templates, list), "inputs")
        for template in templates:
            _need(_is_index(template, module.templates), "inputs")
            _need(module.streams[module.templates[template].stream] is stream, "inputs")
    return names


def _check_streams(module: Module) -> None:
    """Check the streams, and the templates of their tokens."""
    _need(len(module.streams) <= MOST_STREAMS and _is_index(module.primary, module.streams), "streams")
    _need(len({stream.name for stream in module.streams}) == len(module.streams), "streams")
    time_streams = [stream for stream in module.streams if stream.is_time]
    _need(len(module.field_names) <= MOST_FIELDS and len(time_streams) <= 1, "streams")
    fields = [_check_stream(module, stream) for stream in module.streams]
    _check_tiers(module)
    for stream, name, settings in module.templates:
        _need(_is_index(stream, fields) and _are_texts([name]), "templates")
        _need(_fit(settings, fields[stream]), "templates")


def _check_statics(module: Module) -> None:
    standard = Module().statics
    _need(module.statics[: len(standard)] == standard, "statics")
    for kind, name, value in module.statics[len(standard) :]:
        _need(kind in STATIC_KINDS and _are_texts([name]), "statics")
        _need(is_storable(value), "constants")


def _check_sources(module: Module) -> None:
    for path, digest, encoding, text in module.sources:
        _need(_are_texts([path, digest]) and "\0" not in path, "sources")
        _need(_are_texts([part for part in (encoding, text) if part is not None]), "sources")
    for number, declaration in module.declarations:
        _need(_is_index(number, module.sources) and _are_texts([declaration]), "declarations")


def _check_procedure(procedure: Procedure) -> None:
    """Check all of a procedure but its words."""
    registers, variables, labels = procedure.registers, procedure.variables, procedure.labels
    _need(_are_texts([procedure.name, registers, procedure.digest]), "procedures")
    _need(procedure.kind in PROCEDURE_KINDS, "procedures")
    _need(set(registers) <= set(HELD_BY.values()) and isinstance(variables, list), "registers")
    _need(_are_texts(variables) and len(variables) == len(registers) <= MOST_REGISTERS, "registers")
    most_parameters = min(len(registers), MOST_PARAMETERS)
    _need(_is_index(procedure.parameter_count, range(most_parameters + 1)), "parameters")
    _need(_are_texts(labels) and all(type(offset) is int for offset in labels.values()), "labels")


def _check_dictionaries(module: Module) -> None:
    """Each one's procedure must take the ends of a range, and none may be laid over itself."""
    for table in module.dictionaries:
        _need(_are_texts([table.name]) and _is_index(table.procedure, module.procedures, -1), "dictionaries")
        if table.procedure >= 0:
            _need(module.procedures[table.procedure].registers.startswith(ENTRY_PARAMETERS), "dictionaries")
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
    _check_streams(module)
    _check_statics(module)
    for name, default in module.tracks:
        _need(_are_texts([name]) and type(default) in (int, float) and _is_plain(default), "tracks")
    _check_sources(module)
    _need(isinstance(module.externs, list) and _are_texts(module.externs), "externs")
    for procedure in module.procedures:
        _check_procedure(procedure)
    _check_dictionaries(module)
