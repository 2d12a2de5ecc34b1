"""A word list, read at compile time, as names to look up and templates to insert."""

from collections.abc import Iterator

from delta.base.errors import suggestion
from delta.compiler.check.items import ItemChecker, templates_for
from delta.compiler.check.streams import StreamInfo
from delta.compiler.check.symbols import Symbols
from delta.lexicon.word_lists import Row, read_rows
from delta.syntax import tree as t
from delta.syntax.sources import Mistake, SourceFile
from vm.base.strings import graphemes

STRESS_FIELD = "stress"  # Where a digit after a symbol goes, as CMUdict writes stress.


class LexiconReader:
    def __init__(self, symbols: Symbols, file: SourceFile, key: StreamInfo, target: StreamInfo) -> None:
        self.symbols, self.file, self.key, self.target = symbols, file, key, target
        self._known: dict[str, list[int] | None] = {}

    def _templates(self, symbol: str) -> list[int] | None:
        symbols, target = self.symbols, self.target
        for name in symbol, symbol.lower():
            word = t.Quoted(self.file.start, name)
            if name in target.tokens or target.is_open or symbols.alias_meaning(target, word):
                return templates_for(symbols, target, ItemChecker(symbols, target).items(word))
        for name in symbol[:-1], symbol[:-1].lower():
            if name in target.tokens and symbol[-1] in "0123456789":
                field = target.fields.get(STRESS_FIELD)
                value = float(symbol[-1]) if field and field.kind == "number" else symbol[-1]
                fits = field and (
                    field.kind == "number" or (field.kind == "choice" and value in field.values)
                )
                return [symbols.template(target, name, {STRESS_FIELD: value} if fits else {})]
        letters = graphemes(symbol)
        if target.is_characters and all(each in target.tokens for each in letters):
            return [symbols.template(target, each, {}) for each in letters]
        return None

    def _sounds(self, row: Row, at: int) -> list[int]:
        if not row.symbols:
            raise Mistake(at, f"`{row.word}` has no pronunciation after it")
        sounds = []
        for symbol in row.symbols:
            if symbol not in self._known:
                self._known[symbol] = self._templates(symbol)
            templates = self._known[symbol]
            if templates is None:
                hint = suggestion(symbol.lower(), [*self.target.tokens, *self.symbols.aliases])
                column = max(
                    0,
                    self.file.text.find(symbol, at - self.file.start + len(row.word)) + self.file.start - at,
                )
                raise Mistake(at + column, f"{self.target} has no token named `{symbol}`{hint}")
            sounds += templates
        return sounds

    def _names(self, word: str) -> list[str]:
        """Capitals are kept only where the stream declares them."""
        split = graphemes if self.key.is_characters else str.split
        names: list[str] = split(word)
        keeps_case = all(name in self.key.tokens for name in names) or (
            self.key.is_open and not word.isupper()
        )
        return names if keeps_case else split(word.lower())

    def entries(self) -> Iterator[tuple[int, list[str], list[int]]]:
        sources, rows = self.symbols.sources, read_rows(self.file.text)
        is_primary = self.key.name == self.symbols.primary_name
        for row in rows:
            at = self.file.start + self.file.line_starts[row.line - 1]
            try:
                sounds, names = self._sounds(row, at), self._names(row.word)
            except Mistake as mistake:
                if row is rows[0] and len(rows) > 1:
                    sources.warn(at, f"this row is taken as a header, since {mistake.message}")
                else:
                    sources.error(mistake.at, mistake.message)
                continue
            missing = [name for name in names if name not in self.key.tokens]
            if missing and not self.key.is_open and not is_primary:
                sources.warn(
                    at, f"`{row.word}` can never be found, since {self.key} has no token `{missing[0]}`"
                )
            yield at, names, sounds
