"""From the address of an instruction to its place in the source."""

from bisect import bisect_right

from delta.base import source_paths
from delta.base.errors import Diagnostic, Place, RunError
from vm.base.errors import Fault
from vm.bytecode.module import Line, Module, Procedure
from vm.core import Machine

DIVISION_TITLE = "the `syllables` declaration"


def procedure_title(procedure: Procedure) -> str:
    return "syllables" if procedure.is_division else procedure.name or "dictionary"


class Locator:
    """Takes the module afresh at each question, as a debugger may have patched it."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._lines: dict[tuple[str, str], list[str] | None] = {}

    @property
    def module(self) -> Module:
        module: Module = self.machine.loaded_module()
        return module

    def body_at(self, address: int) -> tuple[int, Procedure]:
        """Where the procedure that holds an address starts, and that procedure."""
        placed: list[tuple[int, Procedure]] = self.machine.bodies_placed()
        return placed[max(0, bisect_right(placed, address, key=lambda body: body[0]) - 1)]

    def line_at(self, address: int) -> Line:
        start, procedure = self.body_at(address)
        return procedure.line_at(address - start)

    def place_of(self, line: Line) -> Place:
        return Place(source_paths.source_path(self.module, line.source), line.line, line.column)

    def source_lines(self, source: int) -> list[str] | None:
        """None if the file has changed or gone since it was compiled."""
        version = self.module.sources[source].path, self.module.sources[source].digest
        if version not in self._lines:
            text = source_paths.source_text(self.module, source)
            self._lines[version] = None if text is None else text.split("\n")
        return self._lines[version]

    def source_line(self, line: Line) -> str:
        """Its text, or nothing if that is not to be had."""
        lines = self.source_lines(line.source) or []
        return lines[line.line - 1] if 1 <= line.line <= len(lines) else ""

    def diagnostic(self, severity: str, message: str, address: int) -> Diagnostic:
        """A message about an instruction. An error also names its procedure and quotes its line."""
        if address == 0:  # The program had not started.
            return Diagnostic(severity, message)
        line, (_, procedure) = self.line_at(address), self.body_at(address)
        if procedure.is_supplied and not procedure.is_division:
            return Diagnostic(severity, message)
        if severity != "error":
            return Diagnostic(severity, message, self.place_of(line))
        where = f"`{procedure.name}`" if procedure.name else "the dictionary"
        if procedure.is_division:
            where = DIVISION_TITLE
        return Diagnostic(severity, f"{message}, in {where}", self.place_of(line), self.source_line(line))

    def failure(self, machine: Machine, fault: Fault) -> RunError:
        """The error for a fault that has just been raised, by this machine or another with the same code."""
        return RunError(self.diagnostic("error", str(fault), machine.current_address()))

    def warnings(self, machine: Machine) -> list[Diagnostic]:
        """Those that such a machine has gathered since it was last asked, each once."""
        taken = dict.fromkeys(machine.take_warnings())
        return [self.diagnostic("warning", message, address) for address, message in taken]
