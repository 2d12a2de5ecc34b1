"""A module's source files as they are today, held against the declarations that it was compiled with.

Code that is not patched stays as it was compiled. So a file may have gained a constant, a pattern or the
like, but any other change to its declarations would leave that code wrong, and is refused.

The standard library is the exception, since it changes under a program with each new version of Delta.
If it no longer agrees with the module, it is set aside: the program's own code is compiled against the
library as the module keeps it, and only a patch that needs the library's files is refused.
"""

import functools
import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from delta.base import source_paths
from delta.base.errors import CompileError
from delta.compiler.check.depth import flattened
from delta.patching.reopen import stored_declarations
from delta.syntax import tree as t
from delta.syntax.includes import CODE, Reader
from delta.syntax.parser import parse
from delta.syntax.sources import SourceFile, Sources
from vm.bytecode.module import Module

REBUILD = "so compile the whole program with deltac"


class ParsedFile(NamedTuple):
    """A file, and all its declarations, procedures and dictionaries."""

    file: SourceFile
    nodes: list[t.Node]


class CurrentSource:
    """Reads as little as it can, so that a patch's time does not depend on the size of a lexicon.

    `module` is a copy of the one given. It records each file that is read, and each new definition.
    """

    def __init__(self, module: Module, encoding: str | None) -> None:
        self._original = module
        self._encoding = encoding
        self.sources = Sources()
        self.reader = Reader(module.copy(), self.sources)
        self.module = self.reader.module
        self._stored = stored_declarations(module, self.sources)
        self._added: list[t.Node] = []
        self._parsed: dict[str, ParsedFile] = {}  # By their real paths.
        self._library_conflict: CompileError | None = None  # Why the library is set aside, if it is.
        # The path of each file of Delta source, with the number of its newest record.
        newest = {source.path: number for number, source in enumerate(module.sources)}
        numbers = [newest[module.sources[number].path] for number, _ in module.declarations]
        self.paths = {source_paths.source_path(module, number): number for number in numbers}

    @property
    def stored_nodes(self) -> list[t.Node]:
        return [each.node for each in self._stored]

    @property
    def declarations(self) -> list[t.Node]:
        """Those that the module keeps, and the new ones in the files read so far."""
        return [*self.stored_nodes, *self._added]

    @property
    def files_read(self) -> list[ParsedFile]:
        return list(self._parsed.values())

    # Reading

    def read(self, path: str) -> ParsedFile:
        """Parse a file, or raise CompileError if it declares things otherwise than the module does."""
        if self._library_conflict and source_paths.in_library(path):
            raise self._library_conflict
        real_path = os.path.realpath(path)
        if real_path not in self._parsed:
            recorded_encoding = self.module.sources[self.paths[path]].encoding if path in self.paths else None
            self.reader.encoding = self._encoding or recorded_encoding
            file = self.reader.open_file(path)
            nodes = parse(file, self.sources).nodes
            self.sources.stop_if_wrong()
            self._compare(file, [node for node in nodes if not isinstance(node, CODE)])
            self._parsed[real_path] = ParsedFile(file, nodes)
        return self._parsed[real_path]

    def read_changed_declarations(self) -> None:
        """Read each file that has changed, if the module keeps more of it than includes."""
        declaring = {each.path for each in self._stored if not isinstance(each.node, t.Include)}
        changed = self._changed(
            path for path, number in self.paths.items() if self.module.sources[number].path in declaring
        )
        self._try_library([path for path in changed if source_paths.in_library(path)])
        for path in changed:
            if not (self._library_conflict and source_paths.in_library(path)):
                self.read(path)

    def search(self, likeliest: str | None = None) -> Iterator[t.Node]:
        """All that the files hold, read as it is asked for: the program's own first, and the small first."""
        present = sorted(filter(os.path.isfile, self.paths), key=os.path.getsize)
        library = [path for path in present if source_paths.in_library(path)]
        if likeliest and likeliest in present:
            yield from self.read(likeliest).nodes
        for path in present:
            if path not in library:
                yield from self.read(path).nodes
        self._try_library(
            self._changed(path for path in library if os.path.realpath(path) not in self._parsed)
        )
        if not self._library_conflict:
            for path in library:
                yield from self.read(path).nodes

    def _changed(self, paths: Iterable[str]) -> list[str]:
        """Those of the module's files that are there, but with another text than it has recorded."""
        return [
            path
            for path in paths
            if os.path.isfile(path) and source_paths.source_text(self.module, self.paths[path]) is None
        ]

    def _try_library(self, paths: list[str]) -> None:
        """Set the library aside if any of these files is refused. They are read apart, to leave no trace."""
        if not paths or self._library_conflict:
            return
        trial = CurrentSource(self._original, self._encoding)
        try:
            for path in paths:
                trial.read(path)
        except CompileError as conflict:
            self._library_conflict = conflict

    # Comparing

    def _compare(self, file: SourceFile, declared: list[t.Node]) -> None:
        """Take in a file's new definitions, and refuse any other difference in its declarations."""
        sources, path = self.sources, self.module.sources[file.index].path
        stored = [each.node for each in self._stored if each.path == path]
        for node in declared:
            if flattened(node) not in self._known:
                self._add(file, node)
        sources.stop_if_wrong()

        present = set(map(flattened, declared))
        for node in stored:
            if flattened(node) not in present:
                sources.error(file.start, f"{_title(node)} is gone, {REBUILD}")
        sources.stop_if_wrong()

        if stored and _order_of_streams(stored) != _order_of_streams(declared):
            sources.error(file.start, f"the streams and includes are in another order, {REBUILD}")
        sources.stop_if_wrong()

    @functools.cached_property
    def _known(self) -> set[object]:
        """The declarations that the module has, in a form that ignores their layout."""
        return set(map(flattened, self.stored_nodes))

    def _add(self, file: SourceFile, node: t.Node) -> None:
        """Give the module a declaration that it lacks, if that is harmless."""
        if not isinstance(node, t.Definition | t.Extern) or self._is_taken(node):
            self.sources.error(node.at, f"{_title(node)} has changed, {REBUILD}")
            return
        self._added.append(node)
        self._known.add(flattened(node))
        self.module.declarations.append((file.index, file.between(node.begins, node.ends)))

    def _is_taken(self, node: t.Definition | t.Extern) -> bool:
        """Whether compiled code gives this name another meaning, as a definition or as its own variable."""
        if any(isinstance(each, type(node)) and each.name == node.name for each in self.stored_nodes):
            return True
        return any(node.name in each.variables[each.parameter_count :] for each in self._original.procedures)


def _order_of_streams(declarations: list[t.Node]) -> object:
    """Streams and fields are numbered as they are met, so the order of these declarations matters."""
    return flattened([node for node in declarations if isinstance(node, t.StreamDeclaration | t.Include)])


def _title(node: t.Node) -> str:
    """A declaration, as a message names it."""
    if isinstance(node, t.StreamDeclaration):
        return f"the declaration of %{node.name}"
    if isinstance(node, t.Syllables):
        return "the `syllables` declaration"
    if isinstance(node, t.Definition | t.Extern):
        return f"the declaration of `{node.name}`"
    return f'the `include "{node.path}"`' if isinstance(node, t.Include) else "the `defaults`"
