"""From the address of an instruction to its place in the source."""

from bisect import bisect_right

from delta.base import source_paths
from delta.base.errors import Diagnostic, Place
from vm.bytecode.module import Line, Module, Procedure
from vm.core import Machine


def procedure_title(procedure: Procedure) -> str:
    return procedure.name or "dictionary"


class Locator:
    """Takes the module afresh at each question, as a debugger may have patched it."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._lines: dict[object, list[str] | None] = {}

    @property
    def module(self) -> Module:
        module: Module = self.machine.loaded_module()
        return module

    def body_at(self, address: int) -> tuple[int, Procedure]:
        """The procedure that holds an address, and the address where it starts."""
        placed: list[tuple[int, Procedure]] = self.machine.bodies_placed()
        return placed[max(0, bisect_right(placed, address, key=lambda body: body[0]) - 1)]

    def line_at(self, address: int) -> Line:
        start, procedure = self.body_at(address)
        return procedure.line_at(address - start)

    def place_of(self, line: Line) -> Place:
        return Place(source_paths.source_path(self.module, line.source), line.line, line.column)

    def source_lines(self, source: int) -> list[str] | None:
        """None if the file has changed or gone since it was compiled."""
        key = self.module.sources[source][:2]
        if key not in self._lines:
            text = source_paths.source_text(self.module, source)
            self._lines[key] = None if text is None else text.split("\n")
        return self._lines[key]

    def source_line(self, line: Line) -> str:
        return "".join((self.source_lines(line.source) or [])[max(0, line.line - 1) : line.line])

    def diagnostic(self, severity: str, message: str, address: int) -> Diagnostic:
        if address == 0:
            return Diagnostic(severity, message)
        line = self.line_at(address)
        if severity == "error":
            procedure = self.body_at(address)[1]
            message += f", in {'`' + procedure.name + '`' if procedure.name else 'the dictionary'}"
        return Diagnostic(
            severity, message, self.place_of(line), self.source_line(line) if severity == "error" else ""
        )
