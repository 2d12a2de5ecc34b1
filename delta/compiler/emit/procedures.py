"""A whole procedure or block of rules."""

from delta.base.source_paths import digest
from delta.compiler.check.symbols import Signature, Symbols, kind_of_name
from delta.compiler.emit.emitter import Emitter
from delta.compiler.emit.rules import compile_rules
from delta.compiler.emit.scan_registers import PARAMETERS
from delta.compiler.emit.statements import Statements
from delta.compiler.emit.upkeep import keep_tiers_true
from delta.syntax import tree as t
from delta.syntax.sources import Sources, refuse
from vm.base.limits import MOST_REGISTERS
from vm.bytecode.module import STATEMENT, Procedure

Routine = t.Procedure | t.Rules


def signature_of(symbols: Symbols, node: Routine, number: int) -> Signature:
    if isinstance(node, t.Rules):
        return Signature(number, "rules", PARAMETERS)
    return Signature(number, "proc", symbols.parameter_names(node.parameters))


def text_digest(sources: Sources, node: Routine) -> str:
    """Tells whether a procedure has been edited. It starts with the line, since columns are recorded too."""
    file, _, column = sources.locate(node.at)
    return digest(file.between(node.at - (column - 1), node.end))


def _compile_statements(symbols: Symbols, node: t.Procedure) -> Procedure:
    """A `proc`, which succeeds if it reaches its end."""
    out = Emitter(symbols)
    names = symbols.parameter_names(node.parameters)
    out.start_scope({name: out.register(kind_of_name(name), name) for name in names}, node.body)
    out.mark(node.at)
    if node.name == "main":
        keep_tiers_true(out)
    errors_before = len(symbols.sources.errors)
    statements = Statements(out)
    statements.all(node.body)
    out.mark(node.end, STATEMENT)
    statements.succeed()
    out.scope.report(f"`{node.name}`", is_whole=len(symbols.sources.errors) == errors_before)
    return out.finish(node.name, "proc", len(names))


def compile_procedure(symbols: Symbols, node: Routine) -> Procedure:
    """The code of a procedure, once the signatures of all that it may call are among the symbols."""
    procedure = (
        compile_rules(symbols, node) if isinstance(node, t.Rules) else _compile_statements(symbols, node)
    )
    if len(procedure.registers) > MOST_REGISTERS:
        refuse(node.at, f"`{node.name}` is too large; split it")
    return procedure._replace(digest=text_digest(symbols.sources, node))
