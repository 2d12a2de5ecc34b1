"""Reads and parses a file and all that it includes."""

import os

from delta.base import source_paths
from delta.base.errors import DeltaError, suggestion
from delta.syntax import tree as t
from delta.syntax.parser import parse
from delta.syntax.sources import Mistake, SourceFile, Sources
from vm.base.strings import well_formed
from vm.bytecode.module import Module, Source

CODE = (t.Procedure, t.Rules, t.Dictionary, t.Set)  # A module keeps the text of all other declarations.


def _file_in(folder: str, name: str, endings: tuple[str, ...], other_than: str) -> str | None:
    """The first file there that a name can mean. `x` can also mean x/x.dl."""
    for ending in (*endings, f"/{name}.dl"):
        path = os.path.normpath(os.path.join(folder, name + ending))
        if "\0" not in path and os.path.isfile(path) and path != os.path.normpath(other_than):
            return path
    return None


class Reader:
    """Records each file among a module's sources as it is read."""

    def __init__(self, module: Module, sources: Sources, encoding: str | None = None) -> None:
        self.module, self.sources, self.encoding = module, sources, encoding
        self.seen: set[str] = set()
        self.kept: list[tuple[int, str]] = []  # For `Module.declarations`.
        self.folder = "."  # Where text that came from no file looks for its includes.

    def record(self, source: Source) -> int:
        """A source's number in the module. Another version of the same file gets another."""
        if source not in self.module.sources:
            self.module.sources.append(source)
        return self.module.sources.index(source)

    def open_file(self, path: str) -> SourceFile:
        """Raises DeltaError if it cannot be read. The user's encoding does not apply to the library."""
        guesses: list[str] = []
        is_library = source_paths.in_library(path)
        encoding = None if is_library else self.encoding
        text = source_paths.read_text(path, encoding, guesses.append)
        source = Source(
            source_paths.recorded_path(path, self.module.folder), source_paths.digest(text), encoding
        )
        file = self.sources.add(path, text, self.record(source), is_library)
        for guess in guesses:
            self.sources.warn(file.start, guess)
        return file

    def open_text(self, text: str, name: str) -> SourceFile:
        """Source that came from no file, which the module therefore keeps whole."""
        text = well_formed(text.replace("\r\n", "\n").replace("\r", "\n"))
        return self.sources.add(name, text, self.record(Source(name, source_paths.digest(text), None, text)))

    def locate(self, name: str, at: int, endings: tuple[str, ...] = ("", ".dl")) -> str:
        """A file that another names: beside that one, or else in the standard library."""
        including = self.sources.file_at(at).path
        beside = self.folder if including.startswith("<") else os.path.dirname(including)
        # `include "klatt"` in a file that is itself named klatt.dl means the library's.
        if path := _file_in(beside, name, endings, other_than=including):
            return path
        for root in source_paths.LIBRARY_ROOTS:
            if path := _file_in(root, name, endings, other_than=including):
                return source_paths.shown_path(path)
        if os.path.basename(including) in (name + ending for ending in endings):
            return including
        folders = filter(os.path.isdir, [beside or ".", *source_paths.LIBRARY_ROOTS])
        known = [each.removesuffix(".dl") for folder in folders for each in os.listdir(folder)]
        raise Mistake(at, f"there is no `{name}` beside this file or in the library{suggestion(name, known)}")

    def open_named(self, path: str, at: int) -> SourceFile:
        """A file that the source names, so that a failure is an error at that place."""
        try:
            return self.open_file(path)
        except DeltaError as error:
            raise Mistake(at, f"cannot read {path}: {error.diagnostics[0].message}") from None

    def declarations(self, file: SourceFile) -> list[t.Node]:
        """A file's declarations, with those of each file that it includes in that place.

        A file with a syntax error gives none, since a partial tree would only lead to false errors.
        """
        self.seen.add(os.path.realpath(file.path))
        found: list[t.Node] = []
        kept: list[str] = []
        tree = parse(file, self.sources)
        for node in [] if tree.errors else tree.nodes:
            found.append(node)
            if not isinstance(node, CODE):
                kept.append(file.between(node.begins, node.ends))
            if isinstance(node, t.Include):
                self.kept.append((file.index, "\n".join(kept)))
                kept = []
                with self.sources.reporting(node.at):
                    path = self.locate(node.path, node.at)
                    if os.path.realpath(path) not in self.seen:
                        found += self.declarations(self.open_named(path, node.at))
        self.kept.append((file.index, "\n".join(kept)))
        return found
