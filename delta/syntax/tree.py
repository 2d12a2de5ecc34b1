"""The syntax tree. Every node knows its position and extent, which play no part in comparing nodes."""

from __future__ import annotations

from collections.abc import Iterator

from attrs import define, field

NOWHERE = -1  # The extent of a node that the compiler made, and no one wrote.


@define
class Node:
    """`at` is where a message about it points. Its text runs from `begins` up to `ends`."""

    at: int = field(eq=False)
    begins: int = field(default=NOWHERE, eq=False, kw_only=True, repr=False)
    ends: int = field(default=NOWHERE, eq=False, kw_only=True, repr=False)


@define
class Broken(Node):
    """What the parser skipped after a syntax error, in place of a declaration, statement, rule or entry."""


def children(node: Node) -> list[Node]:
    """The nodes directly beneath one."""
    found: list[Node] = []
    for name in node.__match_args__:
        part = getattr(node, name)
        if isinstance(part, list):
            found += part
        elif isinstance(part, Node):
            found.append(part)
    return found


def walk(node: object) -> Iterator[Node]:
    """A node, or a list of them, and everything beneath."""
    pending = [node]
    while pending:
        each = pending.pop()
        if isinstance(each, list | tuple):
            pending += reversed(each)
        elif isinstance(each, Node):
            yield each
            pending += reversed(children(each))


# Values, tests and pattern items. One grammar serves them all, and the checks tell them apart.


@define
class Word(Node):
    name: str


@define
class Quoted(Node):
    name: str


@define
class Number(Node):
    name: str  # As written, since a token or a value may be named by digits.
    is_empty_set: bool = field(default=False, eq=False)  # It was written `∅`, so it is never the digit.


@define
class String(Node):
    text: str


@define
class Pointer(Node):
    name: str  # With its `^`.


@define
class TokenVariable(Node):
    name: str  # With its `$`.


@define
class RunVariable(Node):
    name: str  # With its `$$`.


@define
class StreamName(Node):
    name: str


@define
class PatternName(Node):
    name: str


Variable = Word | Pointer | TokenVariable | RunVariable
Name = Word | Quoted | Number


@define
class Out(Node):
    """`!x`: a variable that a pattern or a call sets."""

    variable: Variable


@define
class Nearest(Node):
    r"""`\\^p in %s` or `//^p in %s`."""

    direction: int
    pointer: Node
    stream: StreamName | None


@define
class FieldOf(Node):
    token: Node
    name: str


@define
class Index(Node):
    whole: Node
    index: Node


@define
class Unary(Node):
    operator: str
    operand: Node


@define
class Binary(Node):
    operator: str
    left: Node
    right: Node


@define
class Call(Node):
    name: str
    arguments: list[Node]


@define
class Range(Node):
    start: Node | None
    end: Node | None


@define
class Bracket(Node):
    """`{ }`, `[ ]` or `[%s ]`, around a pattern, a range or nothing."""

    is_curly: bool
    stream: StreamName | None
    content: Node | None


@define
class Find(Node):
    key: Bracket
    table: Word | None


@define
class Fenced(Node):
    test: Node
    stream: StreamName


@define
class Setting(Node):
    """`field: value`, or `field *= value` and its like."""

    name: str
    operator: str
    value: Node


@define
class Clause(Node):
    """`in set` or `when test` on an entry; an option of a rule, a block or a loop."""

    name: str
    value: Node | None = None


@define
class Attributes(Node):
    """Round or angle brackets in a pattern or a change."""

    parts: list[Node]


@define
class Sequence(Node):
    items: list[Node]


@define
class Either(Node):
    options: list[Node]


@define
class Both(Node):
    first: Node
    second: Node


@define
class Anchor(Node):
    pointer: Node


@define
class Negation(Node):
    pattern: Node


@define
class Complement(Node):
    item: Node


@define
class Repeat(Node):
    item: Node
    fewest: int
    most: int | None


@define
class Edge(Node):
    """`#`."""


@define
class Piece(Node):
    """`letters:[sounds]` in an entry."""

    key: Node
    change: Bracket


# Statements


@define
class Conditional(Node):
    """`T;`, `T -> S`, or an arm of an `if`."""

    test: Node
    action: Node | None


@define
class If(Node):
    arms: list[Conditional]
    otherwise: Node | None


@define
class Block(Node):
    statements: list[Node]


@define
class Require(Node):
    test: Node


@define
class Skip(Node):
    """`skip;`, which does nothing."""


@define
class Assignment(Node):
    target: Node
    operator: str
    value: Node


@define
class Insert(Node):
    items: Bracket
    span: Range
    projects: bool


@define
class Delete(Node):
    stream: StreamName
    span: Node  # A range, or the one mark that leaves the stream.


@define
class Mark(Node):
    items: Bracket
    span: Range


@define
class Project(Node):
    stream: StreamName
    pointer: Node


@define
class Merge(Node):
    span: Range


@define
class PlaceMark(Node):
    pointer: Pointer
    instant: Node


@define
class Target(Node):
    values: list[Setting]
    instant: Node


@define
class Curve(Node):
    value: Setting
    span: Range


@define
class Loop(Node):
    body: list[Node]


@define
class Forall(Node):
    test: Node
    options: list[Clause]
    body: list[Node]


@define
class ForEach(Node):
    variable: Word
    whole: Node
    body: list[Node]


@define
class Simple(Node):
    """`exit`, `continue`, `return`, `fail`, `speak` or `tag`, with its operand if it has one."""

    keyword: str
    operand: Node | None = None


@define
class Print(Node):
    values: list[Node]


# Declarations


@define
class Closing(Node):
    """`end name;`, which the grammar checks and does not keep."""

    name: Word | StreamName


@define
class Include(Node):
    path: str


@define
class Defaults(Node):
    primary: StreamName
    secondary: StreamName


@define
class FieldValue(Node):
    """A value in a field's declaration: `vowel(a, e)`, or `names in %phoneme`."""

    name: Node
    members: list[Node] | None = None
    stream: StreamName | None = None


@define
class FieldDeclaration(Node):
    name: str
    values: list[FieldValue]


@define
class Initial(Node):
    """`p, b has ...;` or `b like p except ...;`."""

    names: list[Node]
    model: Name | None
    parts: list[Node]


@define
class Reading(Node):
    character: Name
    items: Sequence


@define
class Label(Node):
    text: str
    parts: list[Node]


@define
class ReadingManner(Node):
    """`read longest;` or `read code-points;`."""

    manner: Word


@define
class Diacritic(Node):
    text: str
    parts: list[Node]
    suits: list[Node] | None  # What stands after `on`.


@define
class Affects(Node):
    fields: list[Node]
    affected: list[Word]


@define
class Tier(Node):
    """`groups %base around ...;` or `links to %base at ...;`."""

    is_grouping: bool
    base: StreamName
    bearer: list[Node]


@define
class Syllables(Node):
    pattern: Node


@define
class StreamDeclaration(Node):
    name: str
    parts: list[Node]
    is_time: bool = False


@define
class Definition(Node):
    """`track`, `option`, `const`, `enum`, `global`, `alias` or `pattern`."""

    keyword: str
    name: str
    value: Node | None


@define
class Enumeration(Node):
    """The value of an `enum`."""

    members: list[Word]


@define
class Extern(Node):
    name: str
    parameters: list[Variable]


@define
class Procedure(Node):
    name: str
    parameters: list[Variable]
    body: list[Node]
    end: int = field(eq=False)


@define
class Context(Node):
    """`left _ right`, after a rule's `/` or its `unless`."""

    left: Node | None
    right: Node | None


@define
class Rule(Node):
    label: str | None
    focus: Node
    change: Sequence
    contexts: list[Context]
    exceptions: list[Context]
    options: list[Clause]


@define
class Rules(Node):
    name: str
    stream: StreamName | None  # None for the primary stream.
    target: StreamName | None
    options: list[Clause]
    rules: list[Rule]
    end: int = field(eq=False)


@define
class Entry(Node):
    key: Sequence
    insertion: Bracket | None = None
    action: Node | None = None
    model: Sequence | None = None


@define
class Lexicon(Node):
    path: str
    target: StreamName | None


@define
class Set(Node):
    name: str
    stream: StreamName | None
    members: list[Sequence]


@define
class Dictionary(Node):
    name: str
    parameters: list[Variable]
    parts: list[Node]  # Entries, sets, lexicons, and the stream names that start sections.
