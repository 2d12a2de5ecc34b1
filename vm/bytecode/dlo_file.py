"""The .dlo file: a header, a description in JSON, then the words of each procedure and dictionary."""

import json
import struct
import sys
import zlib
from array import array
from collections.abc import Callable
from typing import Any

from vm.base.c_types import INT_BYTES, Ints
from vm.base.errors import BadModule
from vm.bytecode.module import Dictionary, Module, Procedure, Source, Static, Template, Track
from vm.bytecode.streams import stream_from
from vm.bytecode.verify_description import check_description

MAGIC = b"\x89DLO\r\n\x1a\n"  # As in PNG, this shows up a transfer that changed line ends.
FORMAT = 2
FORMATS_READ = (1, 2)  # The first is the second without the parts of a stream that have defaults.
HEADER = struct.Struct("<8sIII")  # Magic, format, CRC-32 of all that follows it, bytes of description.
CHECKSUM = struct.Struct("<I")
CHECKED_FROM = struct.calcsize("<8sII")


def procedure_head(procedure: Procedure) -> list[object]:
    """All of a procedure but its words."""
    *head, _code, _data, _lines = procedure
    return head


def dictionary_head(dictionary: Dictionary) -> list[object]:
    return [dictionary.name, dictionary.procedure, dictionary.fallback]


def describe_module(module: Module) -> dict[str, Any]:
    """All of a module but its words, of which it gives the counts."""
    return {
        "sources": module.sources,
        "declarations": module.declarations,
        "strings": module.strings,
        "field_names": module.field_names,
        "streams": module.streams,
        "primary": module.primary,
        "templates": module.templates,
        "statics": module.statics,
        "tracks": module.tracks,
        "externs": module.externs,
        "procedures": [
            [*procedure_head(each), len(each.code), len(each.data), len(each.lines)]
            for each in module.procedures
        ],
        "dictionaries": [[*dictionary_head(each), len(each.data)] for each in module.dictionaries],
    }


def _procedure(row: list[Any], words: Callable[[int], Ints]) -> Procedure:
    *head, code, data, lines = row
    return Procedure._make([*head, words(code), words(data), words(lines)])


def module_from(description: Any, words: Callable[[int], Ints]) -> Module:
    """The reverse of `describe_module`. `words(count)` gives each array in turn."""
    module = Module()
    try:
        module.sources = [Source(*row) for row in description["sources"]]
        module.declarations = [(source, text) for source, text in description["declarations"]]
        module.strings = description["strings"]
        module.field_names = description["field_names"]
        module.streams = [stream_from(row) for row in description["streams"]]
        module.primary = description["primary"]
        module.templates = [Template(*row) for row in description["templates"]]
        module.statics = [Static(*row) for row in description["statics"]]
        module.tracks = [Track(*row) for row in description["tracks"]]
        module.externs = description["externs"]
        module.procedures = [_procedure(row, words) for row in description["procedures"]]
        module.dictionaries = [
            Dictionary(name, procedure, fallback, words(size))
            for name, procedure, fallback, size in description["dictionaries"]
        ]
        check_description(module)
    except (TypeError, ValueError, LookupError, AttributeError, RecursionError, OverflowError):
        raise BadModule("its description is malformed") from None
    return module


def _little_endian(words: Ints) -> Ints:
    if sys.byteorder == "big":
        words = array("i", words)
        words.byteswap()
    return words


def with_checksum(data: bytes) -> bytes:
    """A file's bytes, with the checksum in their header put right."""
    checksum = CHECKSUM.pack(zlib.crc32(memoryview(data)[CHECKED_FROM:]))
    return data[: CHECKED_FROM - CHECKSUM.size] + checksum + data[CHECKED_FROM:]


def to_bytes(module: Module) -> bytes:
    """A module's file, which is the same on every machine."""
    description = json.dumps(describe_module(module), separators=(",", ":"), allow_nan=False).encode()
    arrays = [words for each in module.procedures for words in (each.code, each.data, each.lines)]
    arrays += [each.data for each in module.dictionaries]
    header = HEADER.pack(MAGIC, FORMAT, 0, len(description))
    return with_checksum(
        b"".join([header, description, *(_little_endian(words).tobytes() for words in arrays)])
    )


def _description_length(whole: memoryview) -> int:
    """What the header says, once the file is known to be of this format and undamaged."""
    if whole[: len(MAGIC)] != MAGIC or len(whole) < HEADER.size:
        raise BadModule("it does not start as a load module does")
    _, version, checksum, length = HEADER.unpack_from(whole)
    if version not in FORMATS_READ:
        age = "a newer Delta" if version > FORMAT else "no release"
        raise BadModule(f"it has format {version}, from {age}, and this one reads up to format {FORMAT}")
    if zlib.crc32(whole[CHECKED_FROM:]) != checksum:
        raise BadModule("its checksum is wrong, so it is damaged or cut short")
    return int(length)


def from_bytes(data: Any) -> Module:
    """Read a module and check its description. Its code is verified when a machine loads it."""
    whole = memoryview(data)
    position = HEADER.size + _description_length(whole)

    def words(count: int) -> Ints:
        nonlocal position
        if count < 0 or position + INT_BYTES * count > len(whole):
            raise BadModule("it is cut short")
        taken = array("i")
        taken.frombytes(whole[position : position + INT_BYTES * count])
        position += INT_BYTES * count
        return _little_endian(taken)

    try:
        description = json.loads(bytes(whole[HEADER.size : position]))
    except (ValueError, RecursionError):
        raise BadModule("its description is not JSON") from None
    module = module_from(description, words)
    if position != len(whole):
        raise BadModule("it has bytes left over")
    return module
