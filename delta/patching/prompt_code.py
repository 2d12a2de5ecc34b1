"""Compiles what is typed at a debugger's prompt into one more procedure of a module."""

import functools
from collections.abc import Collection, Mapping
from typing import NamedTuple

import attrs

from delta.compiler.build import compiling
from delta.compiler.check.anchors import is_pattern
from delta.compiler.check.symbols import kind_of_name
from delta.compiler.emit.emitter import Emitter, Label
from delta.compiler.emit.statements import Statements
from delta.patching.reopen import reopen
from delta.syntax import grammar
from delta.syntax import tree as t
from delta.syntax.parser import parse
from delta.syntax.sources import SourceFile, Sources, refuse
from vm.bytecode import opcodes as op
from vm.bytecode.module import Module

NAME = "<prompt>"
STATEMENT_WORDS = (*grammar.STATEMENT_WORDS.split(), "print", "find", "tag")
STATEMENT, TEST, CALL, RANGE = "statement", "test", "call", "range"
NOTHING, VALUE, POINTER, TOKEN = "nothing", "value", "pointer", "token"


class Snippet(NamedTuple):
    number: int  # Among the module's procedures.
    variables: list[str]  # By register. The host fills those that it knows before the call.
    gives: str  # NOTHING, TEST (it may fail), VALUE or CALL (it returns one), POINTER, TOKEN or RANGE.
    results: list[int]  # The registers that hold a pointer, a token or the ends of a range.


def _terminated(text: str) -> str:
    return text if text.rstrip().endswith(";") else f"{text};"


def _statements(file: SourceFile, sources: Sources) -> list[t.Node]:
    nodes = parse(file, sources, "STATEMENTS").nodes
    sources.stop_if_wrong()
    return nodes


@functools.lru_cache(maxsize=1000)
def names_in(text: str) -> frozenset[str]:
    """Whatever may be a variable in some statements. A syntax error is raised as CompileError."""
    sources = Sources()
    with compiling():
        nodes = _statements(sources.add(NAME, _terminated(text), 0), sources)
    return frozenset(node.name for node in t.walk(nodes) if isinstance(node, t.Variable))


def _with_values(node: object, kinds: Mapping[str, str]) -> object:
    """A debugger's own names all look like pointers, though `^^line` and the like hold values."""
    if isinstance(node, t.Pointer) and kinds.get(node.name) == "v":
        return t.Word(node.at, node.name)
    if isinstance(node, list):
        return [_with_values(each, kinds) for each in node]
    if isinstance(node, t.Node):
        for part in attrs.fields(type(node)):
            setattr(node, part.name, _with_values(getattr(node, part.name), kinds))
    return node


def _refuse_setting(nodes: list[t.Node], fixed: Collection[str]) -> None:
    for node in t.walk(nodes):
        match node:
            case t.Assignment(_, target) | t.Out(_, target) | t.PlaceMark(_, target):
                if isinstance(target, t.Variable) and target.name in fixed:
                    refuse(target.at, f"`{target.name}` describes the stop, so it cannot be changed")


def _expression(statements: Statements, node: t.Node, form: str) -> tuple[str, list[int]]:
    out, values, failed = statements.out, statements.values, Label()
    is_call = isinstance(node, t.Call) and values.calls.is_procedure(node)
    if form == CALL and not isinstance(node, t.Call):
        refuse(node.at, "write a procedure and its arguments, as in `call name(^^1, !^^2)`")
    if form == RANGE:
        stream = out.symbols.primary_stream(node.at)
        ends = values.span(node.content if isinstance(node, t.Bracket) else node, node.at, stream)
        results = [out.register("p"), out.register("p")]
        for result, end in zip(results, ends, strict=True):
            out.emit(op.POINT, result, end)
        return RANGE, results
    if form != TEST and (kind := out.scope.kind(node)) != "v":
        return POINTER if kind == "p" else TOKEN, [values.of_kind(kind, node, out.register(kind))]
    if form != TEST and is_call:
        assert isinstance(node, t.Call)
        result = out.register("v")
        out.emit_jump(op.TRY, failed)
        values.calls.procedure(node, result, is_test=True)
        out.emit(op.COMMIT)
        out.emit(op.RETURN, result)
    elif form == TEST or any(is_pattern(each) or isinstance(each, t.Find) for each in t.walk(node)):
        values.tests.branch(node, failed)
        statements.succeed()
    else:
        out.emit(op.RETURN, values.value(node))
        return VALUE, []
    out.place(failed)
    out.emit(op.FAIL)
    return CALL if form != TEST and is_call else TEST, []


class SnippetCompiler:
    """Reads a module's declarations once, as that takes far longer than compiling a statement."""

    def __init__(self, module: Module) -> None:
        with compiling():
            self.symbols, self.reader = reopen(module)

    def compile(
        self, module: Module, text: str, form: str, known: Collection[str], fixed: Mapping[str, str]
    ) -> Snippet:
        """Add to a module a STATEMENT, a TEST, a CALL, or a RANGE in braces; or raise CompileError.

        `known` names the variables that the host can fill. `fixed` gives the kinds of the read-only ones.
        """
        self.reader.module = module
        self.symbols.add_to(module)
        self.symbols.sources.errors.clear()
        with compiling():
            return self._compile(self.reader.open_text(_terminated(text), NAME), form, known, fixed)

    def _compile(
        self, file: SourceFile, form: str, known: Collection[str], fixed: Mapping[str, str]
    ) -> Snippet:
        sources, out = self.symbols.sources, Emitter(self.symbols)
        nodes = _with_values(_statements(file, sources), fixed)
        assert isinstance(nodes, list)
        kinds = {name: kind_of_name(name) for name in known} | dict(fixed)
        out.start_scope({name: out.register(kind, name) for name, kind in kinds.items()}, nodes)
        out.mark(file.start)
        statements, gives, results = Statements(out), NOTHING, list[int]()
        with sources.reporting(file.start):
            _refuse_setting(nodes, fixed)
            match nodes:
                case [t.Conditional(_, test, None)]:
                    gives, results = _expression(statements, test, form)
                case _ if form == STATEMENT:
                    statements.all(nodes)
                case _:
                    refuse(file.start, f"one {form} is needed here")
        statements.succeed()
        out.scope.report("the calls in progress", is_whole=not sources.errors)
        sources.stop_if_wrong()
        procedures = self.symbols.module.procedures
        procedures.append(out.finish(NAME, "proc", 0))
        return Snippet(len(procedures) - 1, procedures[-1].variables, gives, results)
