"""The `read` lines of the primary stream, which need everything else that is declared."""

from delta.compiler.check.items import ItemChecker, templates_for
from delta.compiler.check.stream_writing import CAPITALS
from delta.compiler.check.symbols import Symbols
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.base.strings import is_one_character


def describe_streams(symbols: Symbols, declarations: list[t.Node], at: int) -> None:
    """Finish the streams with their input mappings, and put them in the module."""
    for stream in (node for node in declarations if isinstance(node, t.StreamDeclaration)):
        for part in stream.parts:
            if isinstance(part, t.Reading):
                with symbols.sources.reporting(part.at):
                    _add_reading(symbols, stream.name, part)
    with symbols.sources.reporting(at):
        if symbols.primary_stream(at).is_time:
            refuse(at, "the time stream cannot be the primary stream")
        if symbols.primary_stream(at).tier:
            refuse(at, "a tier cannot be the primary stream; input goes to the stream under it")
        symbols.module.primary = symbols.primary_stream(at).index
    symbols.module.streams = [stream.described() for stream in symbols.streams.values()]


def _add_reading(symbols: Symbols, name: str, reading: t.Reading) -> None:
    """Record `read 'x' as NAMES;` or `read capitals as (VALUES);` in the stream of that name."""
    stream, character = symbols.streams[name], reading.character.name
    if stream.notation and character != CAPITALS:  # Its notation has taken this up.
        return
    if name != symbols.primary_name:
        refuse(reading.at, f"input goes to %{symbols.primary_name}, so `read` belongs there")
    symbols.define("reading", character, reading.at)
    is_nothing = reading.items.items == [t.Number(0, "0")]
    items = [] if is_nothing else ItemChecker(symbols, stream).items(reading.items)
    if character == CAPITALS and len(items) == 1 and items[0].name is None:
        items[0].name = ""  # An item needs a name to be constant, and here the small letter will give it.
        stream.capitals = items[0].constant_settings()
        if stream.capitals is not None:
            return
    templates = templates_for(symbols, stream, items)
    if templates is None or not is_one_character(character):
        refuse(reading.at, "write `read 'x' as NAMES;` for one character, or `read capitals as (VALUES);`")
    stream.reads[character] = templates
