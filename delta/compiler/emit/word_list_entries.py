"""A word list, read at compile time, as names to look up and templates to insert."""

from collections.abc import Iterator

from delta.base.errors import suggestion
from delta.compiler.check.items import ItemChecker, templates_for
from delta.compiler.check.streams import StreamInfo
from delta.compiler.check.symbols import Symbols
from delta.lexicon.symbol import STRESS_FIELD, decode
from delta.lexicon.word_lists import Row, read_rows
from delta.syntax import tree as t
from delta.syntax.sources import Mistake, SourceFile
from vm.base.strings import graphemes
from vm.bytecode.streams import Settings

ENCLOSING_SIGNS = "/[]"  # Around a transcription.


class LexiconReader:
    """Reads a file whose words are spelled in the stream `key`, and pronounced in the stream `target`."""

    def __init__(self, symbols: Symbols, file: SourceFile, key: StreamInfo, target: StreamInfo) -> None:
        self.symbols, self.file, self.key, self.target = symbols, file, key, target
        self._known: dict[str, list[int] | None] = {}  # The templates of each symbol met so far.

    def _is_other_name(self, name: str) -> bool:
        """Whether an undeclared name can be inserted all the same."""
        word = t.Quoted(self.file.start, name)
        return self.target.is_open or self.symbols.alias_meaning(self.target, word) is not None

    def _stress_setting(self, digit: str) -> Settings:
        """The digit is dropped unless the stream has a field that can hold it."""
        field = self.target.fields.get(STRESS_FIELD)
        if field and field.kind == "number":
            return {STRESS_FIELD: float(digit)}
        if field and field.kind == "choice" and digit in field.values:
            return {STRESS_FIELD: digit}
        return {}

    def _templates(self, written: str) -> list[int] | None:
        """The tokens that a symbol stands for, or None if the stream has no such token."""
        symbols, target = self.symbols, self.target
        if target.notation:
            pieces = target.orthography.reader.read(written.strip(ENCLOSING_SIGNS))
            is_known = target.is_open or all(each.parts.symbol in target.tokens for each in pieces)
            return [symbols.template(target, each.name, each.extras) for each in pieces] if is_known else None
        symbol = decode(written, target.tokens, self._is_other_name)
        if symbol and symbol.stress:
            return [symbols.template(target, symbol.base, self._stress_setting(symbol.stress))]
        if symbol:
            word = t.Quoted(self.file.start, symbol.base)
            return templates_for(symbols, target, ItemChecker(symbols, target).items(word))
        letters = graphemes(written)
        if target.is_characters and all(each in target.tokens for each in letters):
            return [symbols.template(target, each, {}) for each in letters]
        return None

    def _sounds(self, row: Row, at: int) -> list[int]:
        """The templates of a row's pronunciation. `at` is where the row starts, for a Mistake."""
        if not row.symbols:
            raise Mistake(at, f"`{row.word}` has no pronunciation after it")
        sounds = []
        for symbol in row.symbols:
            if symbol not in self._known:
                self._known[symbol] = self._templates(symbol)
            templates = self._known[symbol]
            if templates is None:
                hint = suggestion(symbol.lower(), [*self.target.tokens, *self.symbols.aliases])
                found = self.file.text.find(symbol, at - self.file.start + len(row.word))
                place = max(at, self.file.start + found)
                raise Mistake(place, f"{self.target} has no token named `{symbol}`{hint}")
            sounds += templates
        return sounds

    def _names(self, word: str) -> list[str]:
        """The tokens that spell a word. Capitals are kept only where the stream declares them."""
        if self.key.notation:
            return [piece.name for piece in self.key.orthography.reader.read(word)]
        split = graphemes if self.key.is_characters else str.split
        names: list[str] = split(word)
        keeps_case = all(name in self.key.tokens for name in names) or (
            self.key.is_open and not word.isupper()
        )
        return names if keeps_case else split(word.lower())

    def entries(self) -> Iterator[tuple[int, list[str], list[int]]]:
        """For each good row: its position, the names of its word, and the templates of its sounds."""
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
