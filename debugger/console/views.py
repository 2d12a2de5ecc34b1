"""The program's source, stops and breakpoints, as text."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from debugger.console.colours import BOLD, DIM, RED, YELLOW, Painter
from debugger.engine.breakpoints import Breakpoint
from debugger.engine.engine import Engine
from debugger.engine.events import Event
from debugger.engine.history import Moment
from debugger.engine.stops import Outcome, Reason, Stop
from delta.base.terminal import printable, width_of
from delta.modules.disassembler import Spellings, instruction_text
from delta.observe.changes import Edit
from delta.observe.code_map import Body, Kind, is_same_line
from delta.observe.describe import excerpt, stream_name
from delta.observe.failures import Attempt
from delta.observe.quoting import Item
from delta.patching import prompt_code
from delta.running.source_map import DIVISION_TITLE
from delta.syntax.lexer import tokens_of
from vm.base.strings import shortened, show
from vm.bytecode import opcodes as op
from vm.bytecode.module import RULE, Instruction, Line

LONGEST_VALUE, LONGEST_QUOTE = 200, 70
TAB_WIDTH = 4
WIDEST_GAP = 7  # Before a comment at a stop. A wider one is closed up, so that the line does not wrap.
_CAUSES = {Reason.INTERRUPT: "Interrupted", Reason.ERROR: "Stopped at the error"}


class _Account(NamedTuple):
    """What there is to say of an event."""

    heading: str = ""
    detail: str = ""  # A line that tells more.
    item: Item | None = None  # The part of the source to point to.


def value_text(value: Any) -> str:
    return printable(shortened(show(value, 1), LONGEST_VALUE))


def _quoted(text: str) -> str:
    return printable(shortened(text, LONGEST_QUOTE))


def _on_screen(source: str) -> str:
    return printable(source.expandtabs(TAB_WIDTH))


def _with_comment_closer(line: str) -> str:
    match tokens_of(line):
        case [*_, last, comment] if comment.type == "COMMENT" and comment.begins - last.ends > WIDEST_GAP:
            return f"{line[: last.ends]}  {line[comment.begins :]}"
    return line


class Views:
    """Shows an engine as it stands at each call of a method."""

    def __init__(self, engine: Engine, painter: Painter) -> None:
        self.engine, self.machine, self.book = engine, engine.machine, engine.book
        self.painter, self.paint = painter, painter.paint

    # Source

    def _numbered(self, number: int, text: str, is_current: bool, has_break: bool = False) -> str:
        """A line of source, after its marks and its number."""
        break_mark = self.paint("*", RED) if has_break else " "
        current_mark = self.paint(">", YELLOW) if is_current else " "
        code = self.painter.code(_on_screen(text).rstrip())
        return f"{break_mark}{current_mark}{self.paint(f' {number:>3}', DIM)}  {code}".rstrip()

    def source_line(self, row: Line, underlined: int = 0) -> list[str]:
        """A row's line as it was compiled, with carets under so many characters from the row's column."""
        if self.engine.locator.source_lines(row.source) is None:
            return [f"  ({self.book.path(row.source)} has changed or gone since this code was compiled)"]
        text = _with_comment_closer(self.engine.locator.source_line(row))
        number, is_same = self.book.moved(row.source, row.line)
        if not is_same:
            text = f"{text.rstrip()}  -- as it was before the patch"
        lines = [self._numbered(number, text, is_current=True)]
        if underlined:
            start = max(0, row.column - 1)
            indent = len(f" > {number:>3}  ") + width_of(_on_screen(text[:start]))
            carets = "^" * max(1, width_of(_on_screen(text[start : start + underlined])))
            lines.append(" " * indent + self.paint(carets, YELLOW))
        return lines

    def listing(self, source: int, first: int, last: int) -> Iterator[str]:
        """Those of some lines that a file has, with the current line and the breakpoints marked."""
        lines = self.engine.locator.source_lines(source) or []
        count = len(lines) - 1 if lines and not lines[-1] else len(lines)
        frame = self.engine.selected_frame()
        current = self.book.position(frame.line) if frame and not frame.body.procedure.is_supplied else None
        enabled = [each for each in self.engine.breakpoints.values() if each.is_enabled]
        regions = [region for each in enabled for region in each.regions if region.source == source]
        breaks = {region.first for region in regions if region.first == region.last}
        for number in range(first, min(last, count) + 1):
            yield self._numbered(number, lines[number - 1], (source, number) == current, number in breaks)

    def _word(self) -> str:
        """What stands for a supplied `main`: the word that it has reached, as that now is."""
        word = self.engine.word()
        if word is None:
            return "the start of the line"
        return f'the word "{_quoted(word)}"' if word else "the word"

    def source_of(self, body: Body, row: Line) -> list[str]:
        """As `source_line`, but nothing for code that no one wrote."""
        return [] if body.procedure.is_supplied else self.source_line(row)

    def location(self, body: Body, row: Line) -> str:
        if body.title == prompt_code.NAME:
            return "a call from the prompt"
        if body.procedure.is_division:
            return f"{DIVISION_TITLE} at {self.book.where(row)}"
        if body.procedure.is_supplied:
            return self._word()
        return f"{self.paint(body.title, BOLD)} at {self.book.where(row)}"

    def _instruction(self, body: Body, instruction: Instruction, spellings: Spellings) -> str:
        """With its address and offset, and an arrow if the selected call is there."""
        address = body.start + instruction.offset
        arrow = self.paint("=>", YELLOW) if address == self.engine.selected_address() else "  "
        text = instruction_text(self.engine.module, body.procedure, instruction, spellings)
        return f"{arrow}{address:>6} {f'@{instruction.offset}':<6} {self.painter.prose(printable(text))}"

    def instructions(self, body: Body, first: int, count: int) -> Iterator[str]:
        """So many from an address on. If they are several, each line of source comes before its own."""
        spellings = Spellings(self.engine.module).enter(body.procedure.variables)
        quoted = None
        for instruction in islice(body.instructions_between(first, body.end), count):
            row = body.unit_line(body.start + instruction.offset)
            is_new_line = quoted is None or not is_same_line(row, quoted)
            if count > 1 and is_new_line and not body.procedure.is_supplied:
                quoted, text = row, _quoted(self.engine.locator.source_line(row).strip())
                yield self.paint(f"-- {self.book.where(row)}  {text}".rstrip(), DIM)
            yield self._instruction(body, instruction, spellings)

    # Stops

    def utterance(self) -> str:
        index, utterances = self.engine.index, self.engine.utterances
        which = f" {index + 1} of {len(utterances)}" if len(utterances) > 1 else ""
        return f'Utterance{which}: "{_quoted(utterances[index])}"'

    def outcome(self, outcome: Outcome) -> str:
        """As the end of a sentence about a call or a test."""
        if not outcome.succeeded:
            return "fails"
        is_plain = outcome.value is True or outcome.gives == prompt_code.TEST
        return "succeeds" if is_plain else f"returns {value_text(outcome.value)}"

    def _change(self, edit: Edit, is_made: bool) -> _Account:
        streams = " ".join(stream_name(self.machine, each) for each in edit.change.streams)
        what = streams or ("the marks" if edit.first.opcode == op.MERGE else "the tracks")
        if is_made:
            return _Account(f"after a change to {what}", f"{edit.place} -> {edit.result(self.engine.words)}")
        return _Account(f"before a change to {what}", edit.place)

    def _failure(self, attempt: Attempt) -> _Account:
        reason, item = attempt.failure(self.engine.quoter)
        if attempt.position:
            mark, stream = attempt.position
            reason = f"at {excerpt(self.machine, stream, mark, mark)}: {reason}"
        heading = "a rule has failed" if attempt.test.is_rule else "a test has failed"
        return _Account(heading, printable(reason), item)

    def _account(self, event: Event) -> _Account:
        """What has happened, in words. Most statements and instructions need none."""
        edit, landmark = self.engine.edit(), event.landmark
        match event.kind:
            case Kind.BEFORE | Kind.AFTER if edit:
                return self._change(edit, is_made=event.kind == Kind.AFTER)
            case Kind.FAILURE if event.attempt:
                return self._failure(event.attempt)
            case Kind.SUCCESS if landmark.test:
                return _Account("a rule has matched" if landmark.test.is_rule else "a test has succeeded")
            case Kind.STATEMENT if landmark.line.kind == RULE:
                rule = f"the rule {landmark.name}" if landmark.name else "a rule"
                return _Account(f"{rule} applies", edit.place if edit else "")
            case Kind.RETURN:
                return _Account(f"the call {self.outcome(self.engine.returning())}")
            case Kind.ENTRY:
                return _Account("on entry")
            case Kind.TAG:
                return _Account(f"tag {landmark.name}")
        return _Account()

    def _heading(self, stop: Stop, happening: str) -> str:
        """Why the program has stopped and what is happening, or as much of that as there is to say."""
        if stop.outcome:
            cause = f"`{stop.outcome.title}` {self.outcome(stop.outcome)}"
        elif stop.hits:
            noun = "Breakpoints" if len(stop.hits) > 1 else "Breakpoint"
            cause = self.paint(f"{noun} {' and '.join(str(each.number) for each in stop.hits)}", YELLOW)
        else:
            cause = _CAUSES.get(stop.reason, "")
        if cause and happening:
            return f"{cause}, {happening}"
        return cause or happening[:1].upper() + happening[1:]

    def stop(self, stop: Stop) -> list[str]:
        """The report of a stop: why and where, the line of source, and any detail."""
        if stop.reason == Reason.END:
            return ["The utterance has ended."]
        if not self.engine.is_running:
            return []
        body, event = self.engine.code.body_at(stop.address), stop.event
        if stop.reason == Reason.START and body.procedure.is_supplied:
            return ["No rule has run yet."]
        row = body.unit_line(stop.address)
        account = self._account(event) if event else _Account()
        heading, location = self._heading(stop, account.heading), self.location(body, row)
        lines = [f"{heading}: {location}" if heading else location]
        if account.item:
            lines += self.source_line(account.item.start, account.item.length)
        elif stop.reason != Reason.ERROR:  # Its message has quoted the line.
            lines += self.source_of(body, row)
        if stop.reason == Reason.INSTRUCTION or (event and event.kind == Kind.INSTRUCTION):
            lines += self.instructions(body, stop.address, 1)
        if account.detail:
            lines.append(f"  {self.painter.prose(account.detail)}")
        return lines

    def moment(self, moment: Moment) -> str:
        """A change that `back` could undo."""
        if isinstance(moment.cause, str):
            return f"typed: {printable(moment.cause)}"
        row = moment.cause.line
        text = self.engine.locator.source_line(row)[max(0, row.column - 1) :].strip()
        place = self.location(self.engine.code.body_at(moment.cause.address), row)
        return f"{place}  {self.painter.code(_quoted(text))}".rstrip()

    # Breakpoints

    def breakpoint(self, breakpoint: Breakpoint) -> str:
        """As a command that would set it, with its state as a comment."""
        parts = [breakpoint.wording]
        if breakpoint.regions:
            places = ", ".join(region.name(self.book) for region in breakpoint.regions)
            parts.append(places if breakpoint.wording == "at" else f"in {places}")
        if breakpoint.condition:
            parts.append(f"if {breakpoint.condition}")
        if breakpoint.commands:
            parts.append(f"({'; '.join(breakpoint.commands)})")
        if notes := _notes(breakpoint):
            parts.append(f" -- {', '.join(notes)}")
        return f"Breakpoint {breakpoint.number}: {self.painter.prose(printable(' '.join(parts)))}"


def _notes(breakpoint: Breakpoint) -> list[str]:
    notes = []
    if not breakpoint.is_enabled:
        notes.append("disabled")
    if breakpoint.is_temporary:
        notes.append("once")
    if breakpoint.hits:
        notes.append("hit 1 time" if breakpoint.hits == 1 else f"hit {breakpoint.hits} times")
    if breakpoint.ignored:
        notes.append(f"ignoring the next {breakpoint.ignored}")
    return notes
