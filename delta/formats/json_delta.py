"""An utterance as a line of JSON: what `--json` writes, and `--from-json` reads."""

import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from delta.base.errors import Diagnostic, RunError
from delta.running.stretch import GAP_NAME, Stretch
from delta.running.variants import Variant
from vm.base.memory_layout import EMPTY, GAP, LARGEST_NUMBER
from vm.base.strings import nfc
from vm.bytecode.module import Module
from vm.bytecode.streams import Field, Stream

Record = dict[str, Any]
_LIKE_LINE_ENDS = "\x85\u2028\u2029"  # Some readers split lines at these.


def beyond_name(name: str | None, written: str | None) -> Record:
    """The keys for what a token's name does not tell: how it is written, and that it is no GAP."""
    record: Record = {} if written == name else {"written": written}
    if name == GAP_NAME:
        record["is_token"] = True
    return record


def _stretch_record(stretch: Stretch) -> Record:
    name, left, right, fields, start, end = stretch
    record: Record = {"name": name, "from": left, "to": right, "fields": fields}
    if stretch.written != name or (name == GAP_NAME and stretch.is_token):
        record.update(beyond_name(name, stretch.written))
    if start is not None:
        record["start"], record["end"] = start, end
    return record


def _variant_record(variant: Variant) -> Record:
    streams = {name: list(map(_stretch_record, stretches)) for name, stretches in variant.streams.items()}
    return {"printed": variant.printed, "streams": streams}


def utterance_record(text: str, variants: Sequence[Variant]) -> Record:
    records = list(map(_variant_record, variants))
    record = {"input": text, **records[0]}
    if len(records) > 1:
        record["variants"] = records
    return record


def failure_record(text: str, printed: str, error: Diagnostic) -> Record:
    return {"input": text, "printed": printed, "streams": {}, "error": error.headline()}


def json_line(record: Record) -> str:
    line = json.dumps(record, ensure_ascii=False)
    for character in _LIKE_LINE_ENDS:
        line = line.replace(character, f"\\u{ord(character):04x}")
    return line + "\n"


class StoredUtterance(NamedTuple):
    text: str
    delta: tuple[int, dict[int, list[Any]]]  # How many marks it has, and each stream's stretches.


def _checked_text(text: str) -> str:
    """JSON can hold half of a surrogate pair, which raises a ValueError here."""
    return text.encode().decode()


def _content(stretch: Record) -> str | int:
    """A token's name, or else EMPTY or GAP."""
    if stretch["name"] is None:
        return EMPTY
    if stretch["name"] == GAP_NAME and stretch.get("is_token") is not True:
        return GAP
    return nfc(_checked_text(stretch["name"]))


def _marks_in_order(streams: dict[str, list[Record]]) -> dict[object, int]:
    """A number for each mark, in an order that agrees with every stream."""
    import graphlib

    sorter: graphlib.TopologicalSorter[object] = graphlib.TopologicalSorter()
    ends = {(chain[0]["from"], chain[-1]["to"]) for chain in streams.values()}
    for name, chain in streams.items():
        is_joined = [stretch["to"] for stretch in chain[:-1]] == [stretch["from"] for stretch in chain[1:]]
        if not is_joined or len(ends) > 1:
            raise RunError(f"the stretches of %{name} in this input do not lead from one end to the other")
        for stretch in chain:
            sorter.add(stretch["to"], stretch["from"])
    try:
        return {mark: number for number, mark in enumerate(sorter.static_order())}
    except graphlib.CycleError:
        raise RunError("the marks of this input are in no consistent order") from None


class _RecordReader:
    """Turns a record's streams into what the machine takes. A wrong shape raises a built-in error."""

    def __init__(self, streams: dict[str, list[Record]], module: Module, warn: Callable[[str], None]) -> None:
        self.streams, self.module, self.warn = streams, module, warn
        self.marks = _marks_in_order(streams)

    def delta(self) -> tuple[int, dict[int, list[Any]]]:
        if len(self.marks) < 2:
            raise ValueError("a delta has two ends")
        chains = {}
        for name, chain in self.streams.items():
            number = self.module.stream_index(name)
            if number is None:
                self.warn(f"the program declares no %{name}, so that stream of the input is left out")
            else:
                chains[number] = self._stretches(self.module.streams[number], chain)
        return len(self.marks), chains

    def _stretches(self, stream: Stream, chain: list[Record]) -> list[Any]:
        """Each as its content, its two marks, and those of its fields that the stream declares."""
        declared = {field.name: field for field in stream.fields}
        given = {name for stretch in chain for name in stretch.get("fields", {})}
        for unknown in sorted(given - declared.keys()):
            self.warn(f"%{stream.name} has no field {unknown} here, so that field of the input is left out")
        stretches = []
        for stretch in chain:
            fields = {
                name: self._value(declared[name], value)
                for name, value in stretch.get("fields", {}).items()
                if name in declared
            }
            stretches.append(
                (_content(stretch), self.marks[stretch["from"]], self.marks[stretch["to"]], fields)
            )
        return stretches

    def _value(self, field: Field, value: Any) -> object:
        if field.kind == "link" and value is not None:
            if value["stream"] != field.stream:
                raise ValueError("a link leads to the wrong stream")
            return {"stream": self.module.stream_index(field.stream), "from": self.marks[value["from"]]}
        is_too_large = isinstance(value, float | int) and not abs(value) <= LARGEST_NUMBER
        if is_too_large or isinstance(value, list | dict):
            raise ValueError("no field can hold this")
        return nfc(_checked_text(value)) if isinstance(value, str) else value


def delta_from_json(line: str, module: Module, warn: Callable[[str], None]) -> StoredUtterance:
    """A line of `--json` output, as the machine takes it. Raises RunError if it is no such line."""
    try:
        record = json.loads(line)
        if record.get("error"):
            raise RunError(f"the program before this one failed: {record['error']}")
        delta = _RecordReader(record["streams"], module, warn).delta()
        return StoredUtterance(_checked_text(str(record.get("input", ""))), delta)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise RunError("this line is not an utterance as `deltarun --json` writes it") from None
