"""Joins the machine's hot files into one module for Cython. `python -m tools.join_core` prints it.

A hot file is one that imports `cython`. Each stays ordinary Python, and runs as it is where nothing can be
compiled. Four things are done to their syntax trees, because Cython has no way to ask for them:

- The files become one, as C can inline only within a module.
- Constants become literals. To Cython, a constant in a .py file is an object to look up at each use.
- The functions of UNCHECKED files lose their bounds checks. A directive would hold for the whole module.
- `execute` is written from the table of opcodes, as a chain of tests that Cython makes a C switch.
"""

import ast
import importlib
import inspect
import sys
from collections.abc import Mapping
from types import ModuleType

from vm import watched_machine
from vm.base import c_types
from vm.base.memory_layout import ON, STOPS
from vm.bytecode import opcodes
from vm.instructions import dispatch, interpreter
from vm.marks import edits, partial_order, storage
from vm.runtime import state, token_fields
from vm.synth import klatt

# These are joined, with every hot file that they import.
ENTRIES = (watched_machine, klatt)
# These run only verified code, on indexes that the machine itself made.
UNCHECKED = (storage, partial_order, edits, state, token_fields, interpreter, *dispatch.HANDLER_MODULES)
# The names that vm/base/c_types.pxd gives to C types.
C_TYPES = ("Int", "Long", "Bool", "Ints", "Shorts", "Reals")

EXECUTE = """
@cython.cfunc
@cython.inline
@cython.boundscheck(False)
def execute(m: State, address: Int) -> Int:
    outcome: Int
    opcode: Int = m.code[address]
{cases}
    return {stops}
"""
CASE = """
    {keyword} opcode == {number}:
        outcome = {handler}({arguments})
        return {following} if outcome == {on} else outcome
"""


def _case(number: int, opcode: opcodes.Opcode) -> str:
    """The branch of `execute` for one opcode."""
    operands = [f"m.code[address + {offset}]" for offset in range(1, opcode.size)]
    following = f"address + {opcode.size}"
    if opcode.is_counted:
        following += f" + m.code[address + {opcode.offset_of('count')}]"
    return CASE.format(
        keyword="elif" if number else "if",
        number=number,
        handler=dispatch.HANDLERS[number].__name__,
        arguments=", ".join(["m", *operands]),
        following=following,
        on=ON,
    )


def _dispatcher() -> list[ast.stmt]:
    cases = "".join(_case(number, opcode) for number, opcode in enumerate(opcodes.TABLE))
    return ast.parse(EXECUTE.format(cases=cases, stops=STOPS)).body


def _is_constant(name: str, value: object) -> bool:
    return name.isupper() and type(value) in (int, float, bool)


def _expression(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


class _ConstantFolder(ast.NodeTransformer):
    """Writes one file's constants as literals, and drops their definitions.

    A constant is a number or truth value with a name in capitals, in the file or in a module that it imports.
    """

    def __init__(self, namespace: Mapping[str, object]) -> None:
        self.namespace = namespace

    def visit_Name(self, node: ast.Name) -> ast.expr:
        value = self.namespace.get(node.id)
        return _expression(repr(value)) if _is_constant(node.id, value) else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        owner = self.namespace.get(node.value.id) if isinstance(node.value, ast.Name) else None
        if isinstance(owner, ModuleType) and _is_constant(node.attr, getattr(owner, node.attr, None)):
            return _expression(repr(getattr(owner, node.attr)))
        return self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        match node.targets:
            case [ast.Name(id=name)] if _is_constant(name, self.namespace.get(name)):
                return None
        return self.generic_visit(node)


def _defined_name(node: ast.stmt) -> str | None:
    match node:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Assign(targets=[ast.Name(id=name)]):
            return name
    return None


class _Joiner:
    """Gathers the statements of hot files, each file after those that it imports."""

    def __init__(self, switches: Mapping[str, bool]) -> None:
        self.switches = switches
        self.seen: set[ModuleType] = set()
        self.statements: list[ast.stmt] = []
        self.homes: dict[str, str] = {}  # The module that each name comes from.
        self.imports: dict[str, str] = {}  # The statement that imports each name from outside.

    def add(self, module: ModuleType) -> None:
        """Take in a file, unless it is here already."""
        if module in self.seen:
            return
        self.seen.add(module)
        if module is dispatch:
            for handlers in dispatch.HANDLER_MODULES:
                self.add(handlers)
            self.statements += _dispatcher()
            return
        tree = _ConstantFolder({**vars(module), **self.switches}).visit(ast.parse(inspect.getsource(module)))
        _docstring, *body = tree.body
        for node in body:
            if isinstance(node, ast.Import):
                self.imports.update({alias.asname or alias.name: ast.unparse(node) for alias in node.names})
            elif isinstance(node, ast.ImportFrom):
                self._import_from(node)
            else:
                self._add_statement(node, module)

    def _import_from(self, node: ast.ImportFrom) -> None:
        """Join the file if it is hot, and otherwise keep the import."""
        source = importlib.import_module(node.module or "")
        if source is dispatch or (source.__name__.startswith("vm.") and hasattr(source, "cython")):
            self.add(source)
            return
        for alias in node.names:
            is_c_type = source is c_types and alias.name in C_TYPES
            home = f"cython.cimports.{node.module}" if is_c_type else str(node.module)
            name = alias.asname or alias.name
            self._claim(name, home)
            self.imports[name] = f"from {home} import {ast.unparse(alias)}"

    def _add_statement(self, node: ast.stmt, module: ModuleType) -> None:
        if name := _defined_name(node):
            self._claim(name, module.__name__)
        if module in UNCHECKED and isinstance(node, ast.FunctionDef):
            node.decorator_list.append(_expression("cython.boundscheck(False)"))
        self.statements.append(node)

    def _claim(self, name: str, home: str) -> None:
        """The joined files share one namespace, so a name must mean the same in all."""
        if self.homes.setdefault(name, home) != home:
            raise SystemExit(f"{name} is defined in both {self.homes[name]} and {home}")

    def source(self) -> str:
        """The joined module. It imports only what is still used once the constants are literals."""
        used = {node.id for each in self.statements for node in ast.walk(each) if isinstance(node, ast.Name)}
        imports = [statement for name, statement in self.imports.items() if name in used]
        return "\n".join([*imports, *map(ast.unparse, self.statements)]) + "\n"


def joined_source(**switches: bool) -> str:
    """The text for Cython to compile. A switch gives the constant of its name another value."""
    joiner = _Joiner(switches)
    for module in ENTRIES:
        joiner.add(module)
    return joiner.source()


if __name__ == "__main__":
    sys.stdout.write(joined_source())
