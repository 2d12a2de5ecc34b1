"""What the letter rules know of spelling, read from the library's spelling.dl and suffixes.dl."""

from collections import defaultdict
from pathlib import Path

from delta.syntax import tree as t
from delta.syntax.parser import parse_text
from tools.english.pieces import Piece

FILES = ("spelling.dl", "suffixes.dl")


class Spelling:
    """The classes of letters, the graphemes, the free suffixes, and the sounds that count as alike."""

    def __init__(self, modules: Path) -> None:
        nodes = [node for name in FILES for node in _declarations(modules / name)]
        self.classes = _classes(nodes)
        self.vowels = {letter for letter, names in self.classes.items() if "vowel" in names}
        self.graphemes = _set_members(nodes, "graphemes")
        self.free_suffixes = _set_members(nodes, "free-suffixes")
        (alike,) = (node for node in nodes if isinstance(node, t.Rules) and node.name == "alike")
        self.folded = {_written(rule.focus): _written(rule.change) for rule in alike.rules}

    def fold(self, piece: Piece) -> Piece:
        """Merge the sounds that CMUdict uses almost interchangeably."""
        return Piece(piece.letters, tuple(self.folded.get(sound, sound) for sound in piece.sounds))


def _declarations(path: Path) -> list[t.Node]:
    tree = parse_text(path.read_text(encoding="utf-8"))
    if tree.errors:
        raise SystemExit(f"{path}: {tree.errors[0].message}; deltac says where")
    return tree.nodes


def _written(node: t.Node) -> str:
    """The names in a node, run together."""
    return "".join(each.name for each in t.walk(node) if isinstance(each, t.Name))


def _classes(nodes: list[t.Node]) -> dict[str, list[str]]:
    """For each letter, the values that list it, in the order of their declaration."""
    classes = defaultdict(list)
    streams = [node for node in nodes if isinstance(node, t.StreamDeclaration) and node.name == "letter"]
    for value in t.walk(streams):
        if isinstance(value, t.FieldValue):
            for letter in value.members or []:
                classes[_written(letter)].append(_written(value.name))
    return dict(classes)


def _set_members(nodes: list[t.Node], name: str) -> set[str]:
    (found,) = (node for node in nodes if isinstance(node, t.Set) and node.name == name)
    return {_written(member) for member in found.members}
