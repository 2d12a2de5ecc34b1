"""Joins the machine's hot files into one Cython module, so that C can inline across them.

The files stay ordinary Python. Joining them drops their imports of one another, writes numerical
constants as literals, gives the names in vm/base/c_types.py their C types, and writes the dispatcher as
a switch over the table of opcodes. `python -m tools.join_core` prints the result.
"""

import ast
import importlib
import inspect
import sys
from pathlib import Path
from types import ModuleType

from vm.bytecode.opcodes import NAME_OF, TABLE

ROOT = Path(__file__).resolve().parent.parent
ENTRIES = ("vm.watched_machine", "vm.synth.klatt")  # These, and whatever they import that imports cython.
C_TYPES = {
    "Int": "cython.int",
    "Long": "cython.longlong",
    "Bool": "cython.bint",
    "Ints": "cython.int[::1]",
    "Shorts": "cython.short[::1]",
    "Reals": "cython.double[::1]",
    "Floats": "cython.float[::1]",
    "Any": "object",
}
# A file that starts with this runs only verified code on the machine's own indexes.
UNCHECKED = "# cython: boundscheck=False\n"
DIRECTIVES = (
    "# cython: language_level=3, wraparound=False, cdivision=True, initializedcheck=False\n"
    "# cython: binding=False, auto_pickle=False, show_performance_hints=False\n"
)


def _source(name: str) -> str:
    return inspect.getsource(importlib.import_module(name))


def _is_hot(name: str) -> bool:
    return name.startswith("vm.") and "\nimport cython\n" in _source(name)


def _dispatcher() -> str:
    lines = [
        "@cython.cfunc\n@cython.inline\n@cython.boundscheck(False)",
        "def execute(m: State, address: Int) -> Int:",
        "    outcome: Int\n    opcode: Int = m.code[address]",
    ]
    for number, opcode in enumerate(TABLE):
        operands = "".join(f", m.code[address + {index}]" for index in range(1, opcode.size))
        counted = f" + m.code[address + {opcode.size - 1}]" if opcode.is_counted else ""
        lines += [
            f"    {'elif' if number else 'if'} opcode == {number}:",
            f"        outcome = do_{NAME_OF[number].lower()}(m{operands})",
            f"        return address + {opcode.size}{counted} if outcome == ON else outcome",
        ]
    return "\n".join([*lines, "    return STOPS"]).replace("== ON", "== 1").replace("STOPS", "2")


class _Lowering(ast.NodeTransformer):
    def __init__(self, namespace: dict[str, object]) -> None:
        self.namespace = namespace

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id in C_TYPES:
            return ast.parse(C_TYPES[node.id], mode="eval").body
        return (
            self._folded(node, node.id, self.namespace.get(node.id))
            if isinstance(node.ctx, ast.Load)
            else node
        )

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        owner = self.namespace.get(node.value.id) if isinstance(node.value, ast.Name) else None
        if isinstance(owner, ModuleType):
            return self._folded(node, node.attr, getattr(owner, node.attr, None))
        return self.generic_visit(node)

    @staticmethod
    def _folded(node: ast.AST, name: str, value: object) -> ast.AST:
        is_constant = name.isupper() and type(value) in (int, float)
        return ast.parse(repr(value), mode="eval").body if is_constant else node


class _Joiner:
    def __init__(self) -> None:
        self.seen: set[str] = set()
        self.imports: dict[str, None] = {}
        self.owners: dict[str, str] = {}
        self.parts: list[str] = []

    def add(self, name: str) -> None:
        if name in self.seen:
            return
        self.seen.add(name)
        if name == "vm.instructions.dispatch":
            for path in sorted(ROOT.glob("vm/instructions/[a-z]*.py")):
                if path.stem != "interpreter":
                    self.add(f"vm.instructions.{path.stem}")
            self.parts.append(ast.unparse(_Lowering({}).visit(ast.parse(_dispatcher()))))
            return
        lowering = _Lowering(vars(importlib.import_module(name)))
        body = [node for node in ast.parse(_source(name)).body[1:] if not self._takes_import(node)]
        for node in body:
            if (
                isinstance(node, ast.FunctionDef | ast.ClassDef)
                and self.owners.setdefault(node.name, name) != name
            ):
                raise SystemExit(f"{node.name} is defined in both {self.owners[node.name]} and {name}")
        if _source(name).startswith(UNCHECKED):
            for node in body:
                if isinstance(node, ast.FunctionDef):
                    node.decorator_list.append(ast.parse("cython.boundscheck(False)", mode="eval").body)
        self.parts += [f"# {name}", *(ast.unparse(lowering.visit(node)) for node in body)]

    def _takes_import(self, node: ast.stmt) -> bool:
        if isinstance(node, ast.Import):
            self.imports[ast.unparse(node)] = None
        elif isinstance(node, ast.ImportFrom) and node.module:
            if node.module == "vm.instructions.dispatch" or _is_hot(node.module):
                self.add(node.module)
            else:
                source = "cython.cimports.libc.math" if node.module == "math" else node.module
                for alias in node.names:
                    if alias.name not in C_TYPES:
                        self.imports[f"from {source} import {ast.unparse(alias)}"] = None
        return isinstance(node, ast.Import | ast.ImportFrom)


def joined_source() -> str:
    joiner = _Joiner()
    for name in ENTRIES:
        joiner.add(name)
    return DIRECTIVES + "\n".join([*joiner.imports, *joiner.parts]) + "\n"


if __name__ == "__main__":
    sys.stdout.write(joined_source())
