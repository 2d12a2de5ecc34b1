"""Working through long and deep programs without leaving Python's recursion limit, or changing it.

The compiler follows the tree by plain recursion, with two aids. A chain such as `a + b + c`, which is
as deep in the tree as it is long, is laid flat by `chain_of` and looped over. Whatever else calls itself
for each level of nesting is marked `@nests`; one function in each cycle of calls is enough.

What is too long or deep even so raises RecursionError, which `Sources.reporting` makes a compile error.
"""

import functools
import sys
import threading
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, ParamSpec, TypeVar

import attrs

from delta.syntax import tree as t

LONGEST_CHAIN = 5000
FRAMES_PER_STACK = 500  # Half of Python's default limit, towards which calls through C count as well.
MOST_STACKS = 36  # Room for some 4000 levels of any kind of nesting but the costliest.

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")
_this_thread = threading.local()


class Chain(NamedTuple):
    """`a + b - c` is `a`, and the links `a + b` and `a + b - c`, each of which adds its `right`."""

    first: t.Node
    links: list[t.Binary]

    @property
    def operands(self) -> list[t.Node]:
        return [self.first, *(link.right for link in self.links)]


def chain_of(node: t.Node, operators: Collection[str]) -> Chain:
    """A node as a chain of these operators, which has no links if the node is anything else."""
    links = []
    while isinstance(node, t.Binary) and node.operator in operators:
        links.append(node)
        node = node.left
    if len(links) > LONGEST_CHAIN:
        raise RecursionError
    links.reverse()
    return Chain(node, links)


def nests(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Let a recursive function go on in a fresh stack when this one is nearly full."""

    @functools.wraps(function)
    def guarded(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        if _has_room():
            return function(*arguments, **keywords)
        return _in_fresh_stack(functools.partial(function, *arguments, **keywords))

    return guarded


def _has_room() -> bool:
    try:
        sys._getframe(FRAMES_PER_STACK)
    except ValueError:
        return True
    return False


def _in_fresh_stack(call: Callable[[], _Result]) -> _Result:
    """Make a call in a new thread, whose depth Python counts from zero. This one waits for it."""
    from concurrent.futures import ThreadPoolExecutor  # Slow to import, and few programs come here.

    stacks = getattr(_this_thread, "stacks", 1)
    if stacks >= MOST_STACKS:
        raise RecursionError

    def run() -> _Result:
        _this_thread.stacks = stacks + 1
        return call()

    with ThreadPoolExecutor(max_workers=1) as thread:
        try:
            outcome = thread.submit(run)
        except RuntimeError:  # There are no threads to be had, as in a browser.
            outcome = None
    return outcome.result() if outcome else call()


def flattened(tree: object) -> tuple[object, ...]:
    """A syntax tree or a checked one as a flat tuple, which is equal for equal trees however deep."""
    flat: list[object] = []
    pending = [tree]
    while pending:
        each = pending.pop()
        if isinstance(each, list):
            flat.append(len(each))
            pending += each
        elif attrs.has(kind := type(each)):
            flat.append(kind)
            pending += [getattr(each, field.name) for field in attrs.fields(kind) if field.eq]
        else:
            flat.append(each)
    return tuple(flat)


@nests
def rewritten(tree: Any, change: Callable[[t.Node], t.Node | None]) -> Any:
    """A copy of a node or a list, however deep, with whatever `change` gives in place of a node."""
    if isinstance(tree, list):
        return [rewritten(each, change) for each in tree]
    if not isinstance(tree, t.Node):
        return tree
    if new := change(tree):
        return new
    parts = {name: rewritten(getattr(tree, name), change) for name in tree.__match_args__}
    return attrs.evolve(tree, **parts)
