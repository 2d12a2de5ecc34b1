"""The engine's state as text."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from debugger.engine.breakpoints import LAST_LINE, Breakpoint, Region
from debugger.engine.engine import Engine
from debugger.engine.history import Moment
from debugger.engine.stops import Outcome, Reason, Stop
from debugger.engine.variables import BUILT_INS, Frame, Variable
from delta.base.terminal import Cell, printable, table, width_of
from delta.modules.disassembler import Spellings, instruction_text
from delta.observe.code_map import Body, Kind
from delta.observe.describe import excerpt, failure_reason, stream_name, token_text
from delta.patching import prompt_code
from vm.base.memory_layout import GAP, LEFT, RIGHT
from vm.base.strings import show
from vm.bytecode import opcodes as op
from vm.bytecode.module import Line

BOLD, DIM, RED, GREEN, YELLOW, BLUE, MAGENTA, CYAN = 1, 2, 31, 32, 33, 34, 35, 36
LONGEST_VALUE = 200
_COLOURED = re.compile(r"(  -- .*)|([\^$]+\w[\w-]*)|(%\w[\w-]*)")
Column = tuple[int, str]  # A stream, and the field to show in it or "".


def painted(text: str, colour: int) -> str:
    return f"\x1b[{colour}m{text}\x1b[0m"


def _shortened(text: str, most: int) -> str:
    return printable(text if len(text) <= most else f"{text[: most - 3]}...")


class Views:
    def __init__(self, engine: Engine, has_colour: bool) -> None:
        self.engine, self.machine, self.book = engine, engine.machine, engine.book
        self.has_colour = has_colour

    def paint(self, text: str, colour: int) -> str:
        return painted(text, colour) if self.has_colour else text

    def highlighted(self, text: str) -> str:
        """For the debugger's own lines: its remarks, variables and streams."""
        colours = (DIM, CYAN, MAGENTA)
        return _COLOURED.sub(lambda found: self.paint(found[0], colours[(found.lastindex or 1) - 1]), text)

    def code(self, text: str) -> str:
        if not self.has_colour:
            return text
        from pygments.token import Comment, Keyword, Name, String, is_token_subtype

        from delta.syntax.pygments_lexer import DeltaLexer

        colours = {Comment: DIM, Keyword: BLUE, String: GREEN, Name.Variable: CYAN, Name.Class: MAGENTA}
        return "".join(
            next(
                (painted(part, colour) for kind, colour in colours.items() if is_token_subtype(token, kind)),
                part,
            )
            for _, token, part in DeltaLexer().get_tokens_unprocessed(text)
        )

    # Source

    def numbered(self, number: int, text: str, is_current: bool = False, has_break: bool = False) -> str:
        margin = (self.paint("*", RED) if has_break else " ") + (
            self.paint(">", YELLOW) if is_current else " "
        )
        code = self.code(printable(text.expandtabs(4).rstrip()))
        return f"{margin}{self.paint(f' {number:>3}', DIM)}  {code}".rstrip()

    def source_line(self, line: Line, has_caret: bool = False) -> list[str]:
        if self.engine.locator.source_lines(line.source) is None:
            return [f"  ({self.book.path(line.source)} has changed or gone since this code was compiled)"]
        text = self.engine.locator.source_line(line)
        text = re.sub(r"(?<=;) {8,}(?=--)", "  ", text)  # So that an aligned comment does not wrap.
        number, is_same = self.book.moved(line.source, line.line)
        shown = [
            self.numbered(
                number, text if is_same else f"{text.rstrip()}  -- as it was before the patch", True
            )
        ]
        indent = (
            width_of(printable(text[: max(0, line.column - 1)].expandtabs(4)))
            + 4
            + max(4, len(str(number)) + 1)
        )
        return [*shown, " " * indent + self.paint("^", YELLOW)] if has_caret else shown

    def listing(self, source: int, first: int, last: int) -> Iterator[str]:
        lines = self.engine.locator.source_lines(source) or []
        frames = self.engine.visible_frames()
        current = self.book.position(frames[-1].body.unit_line(frames[-1].address)) if frames else None
        breaks = {
            (region.source, region.first)
            for each in self.engine.breakpoints.values()
            for region in each.regions
            if each.is_enabled and region.first == region.last
        }
        for number in range(first, min(last, len(lines) - (lines[-1:] == [""])) + 1):
            yield self.numbered(
                number, lines[number - 1], (source, number) == current, (source, number) in breaks
            )

    def location(self, body: Body, line: Line) -> str:
        if body.title == prompt_code.NAME:
            return "a call from the prompt"
        return f"{self.paint(body.title, BOLD)} at {self.book.where(line)}"

    def frame(self, frame: Frame) -> list[str]:
        line = frame.body.unit_line(frame.address)
        return [self.location(frame.body, line), *self.source_line(line)]

    def instructions(self, body: Body, first: int, count: int) -> Iterator[str]:
        """From an address on, under the lines that they come from."""
        module, shown = self.engine.module, None
        spellings = Spellings(module).enter(body.procedure.variables)
        frames = self.engine.visible_frames()
        current = (
            frames[-1].address if self.engine.selected else self.machine.current_address() * bool(frames)
        )
        for _, each in zip(range(count), body.procedure.instructions(first - body.start), strict=False):
            address = body.start + each.offset
            line = body.unit_line(address)
            if count > 1 and line[1:3] != shown:
                shown, text = line[1:3], _shortened(self.engine.locator.source_line(line).strip(), 70)
                yield self.paint(f"-- {self.book.where(line)}  {text}".rstrip(), DIM)
            text = instruction_text(module, body.procedure, each, spellings)
            arrow = self.paint("=>", YELLOW) if address == current else "  "
            yield f"{arrow}{address:>6} {f'@{each.offset}':<6} {self.highlighted(printable(text))}"

    # Stops

    def utterance(self) -> str:
        engine = self.engine
        count = f" {engine.index + 1} of {len(engine.utterances)}" if engine.utterances[1:] else ""
        return f'Utterance{count}: "{_shortened(engine.utterances[engine.index], 70)}"'

    def outcome(self, outcome: Outcome) -> str:
        if not outcome.succeeded:
            return "fails"
        is_plain = outcome.value is True or outcome.gives == prompt_code.TEST
        return "succeeds" if is_plain else f"returns {_shortened(show(outcome.value, 1), LONGEST_VALUE)}"

    def _event(self, stop: Stop) -> tuple[str, list[str]]:
        """The words for what has happened, and any lines that tell more."""
        engine, event = self.engine, stop.event
        if event is None:
            return "", []
        edit, name = engine.edit(), event.landmark.name
        if edit and event.kind in (Kind.BEFORE, Kind.AFTER):
            streams = " ".join(stream_name(self.machine, each) for each in edit.change.streams)
            what = streams or ("the marks" if edit.first.opcode == op.MERGE else "the tracks")
            if event.kind == Kind.AFTER:
                return f"after a change to {what}", [f"{edit.place} -> {edit.result()}"]
            return f"before a change to {what}", [edit.place] * bool(edit.place)
        if event.attempt:
            attempt = event.attempt
            reason = printable(failure_reason(engine.locator, attempt.furthest, attempt.opcode))
            if attempt.position:
                mark, stream = attempt.position
                reason += f" at {excerpt(self.machine, stream, mark, mark)}"
            return "a rule has failed" if attempt.test.is_rule else "a test has failed", [reason]
        if event.kind == Kind.SUCCESS and event.landmark.test:
            return "a rule has matched" if event.landmark.test.is_rule else "a test has succeeded", []
        if event.kind == Kind.RETURN:
            return f"the call {self.outcome(engine.returning())}", []
        if (
            event.kind == Kind.STATEMENT
            and edit
            and engine.code.body_at(stop.address).procedure.kind == "rules"
        ):
            return f"the rule {name} applies" if name else "a rule applies", [edit.place]
        return {Kind.ENTRY: "on entry", Kind.TAG: f"tag {name}"}.get(event.kind, ""), []

    def stop(self, stop: Stop) -> list[str]:
        if stop.reason == Reason.END:
            return ["The utterance has ended."]
        if not self.engine.is_running:
            return []
        body = self.engine.code.body_at(stop.address)
        line = body.unit_line(stop.address)
        words, details = self._event(stop)
        numbers = " and ".join(str(each.number) for each in stop.hits)
        cause = {Reason.INTERRUPT: "Interrupted", Reason.ERROR: "Stopped at the error"}.get(stop.reason, "")
        if stop.outcome:
            cause = f"`{stop.outcome.title}` {self.outcome(stop.outcome)}"
        elif stop.hits:
            cause = self.paint(f"Breakpoint{'s' * (len(stop.hits) > 1)} {numbers}", YELLOW)
        heading = ", ".join(filter(None, (cause, words)))
        heading = heading if cause else heading[:1].upper() + heading[1:]
        lines = [f"{heading}{': ' * bool(heading)}{self.location(body, line)}"]
        if stop.reason != Reason.ERROR:  # Its message has quoted the line.
            attempt = stop.event.attempt if stop.event else None
            lines += self.source_line(
                body.line_at(attempt.furthest) if attempt else line, attempt is not None
            )
        if stop.reason == Reason.INSTRUCTION or (stop.event and stop.event.kind == Kind.INSTRUCTION):
            lines += self.instructions(body, stop.address, 1)
        return lines + [f"  {self.highlighted(detail)}" for detail in details]

    def moment(self, moment: Moment) -> str:
        if isinstance(moment.cause, str):
            return f"typed: {printable(moment.cause)}"
        line = moment.cause.line
        text = self.engine.locator.source_line(line)[max(0, line.column - 1) :].strip()
        place = self.location(self.engine.code.body_at(moment.cause.address), line)
        return f"{place}  {self.code(_shortened(text, 70))}".rstrip()

    # Breakpoints

    def _region(self, region: Region) -> str:
        owner = region.procedure or self.book.path(region.source or 0)
        if region.last == LAST_LINE:
            return owner
        return f"{owner}:{region.first}{f'-{region.last}' * (region.last > region.first)}"

    def breakpoint(self, each: Breakpoint) -> str:
        regions = ", ".join(map(self._region, each.regions))
        parts = [each.wording, f"in {regions}" if regions and each.wording != "at" else regions]
        parts += [
            f"if {each.condition}" * bool(each.condition),
            f"({'; '.join(each.commands)})" * bool(each.commands),
        ]
        notes = [
            "disabled" * (not each.is_enabled),
            "once" * each.is_temporary,
            f"hit {each.hits} time{'s' * (each.hits != 1)}" * bool(each.hits),
            f"ignoring the next {each.ignored}" * bool(each.ignored),
        ]
        note = f"  -- {', '.join(filter(None, notes))}" * any(notes)
        return (
            f"Breakpoint {each.number}: {self.highlighted(printable(' '.join(filter(None, parts))) + note)}"
        )

    # Variables and the delta

    def mark(self, mark: int) -> str:
        """In the first stream where it has a token beside it."""
        module = self.engine.module
        for stream in (module.primary, *range(len(module.streams))):
            rows = self.machine.stretches_over(stream, mark, mark, 1)
            if any(mark in row[:2] and row[2] > GAP for row in rows):
                return excerpt(self.machine, stream, mark, mark)
        return excerpt(self.machine, module.primary, mark, mark)

    def variable(self, variable: Variable) -> str:
        if not variable.is_set:
            return f"{self.highlighted(variable.name)} is not set"
        if variable.kind == "p":
            return self.highlighted(f"{variable.name} at {self.mark(variable.value)}")
        if variable.kind == "t":
            return self.highlighted(f"{variable.name} = {token_text(self.machine, variable.value)}")
        return self.highlighted(f"{variable.name} = {_shortened(show(variable.value, 1), LONGEST_VALUE)}")

    def built_ins(self) -> Iterator[Variable]:
        for name, value in self.engine.built_ins().items():
            yield Variable(name, BUILT_INS[name], value is not None, value)

    def pointers(self) -> dict[str, int]:
        """Those of the selected call, the global ones and the debugger's own."""
        scopes, frames = self.engine.scopes, self.engine.visible_frames()
        variables = [
            *scopes.own_variables(),
            *scopes.globals("pointer"),
            *(scopes.locals(frames[-1]) if frames else ()),
        ]
        if self.engine.stop.event and self.engine.stop.event.kind in (Kind.SUCCESS, Kind.FAILURE):
            variables += [each for each in self.built_ins() if each.name == "^^match"]
        return {each.name: each.value for each in variables if each.kind == "p" and each.is_set}

    def _cell_text(self, stretch: int, field: str) -> str:
        name: str = self.machine.name_of(stretch) or ""
        fields = self.machine.fields_of(stretch) if stretch > GAP else {}
        if field and stretch > GAP:
            value = fields.get(field)
            return (
                "-"
                if value is None or value is False
                else "+"
                if value is True or isinstance(value, tuple)
                else show(value)
            )
        duration = fields.get("ms")
        return f"{duration:.1f}" if isinstance(duration, float) and name == str(duration) else name

    def delta(
        self, columns: Sequence[Column], left: int, right: int, pointers: Mapping[str, int], width: int
    ) -> str:
        """A stretch that reaches beyond the range is cut at its end, with `...` on that side."""
        machine, low, high = self.machine, self.machine.rank(left), self.machine.rank(right)
        rows: dict[str, list[tuple[str, int, int]]] = {}
        for stream, field in columns:
            row = rows[stream_name(machine, stream)[1:] + f".{field}" * bool(field)] = []
            for start, end, stretch, _ in machine.stretches_over(stream, left, right, 0):
                before, after = (
                    start != left and machine.rank(start) <= low,
                    end != right and machine.rank(end) >= high,
                )
                text = "..." * before + self._cell_text(stretch, field) + "..." * after
                row.append((text, left if before else start, right if after else end))
        marks = sorted(
            {mark for row in rows.values() for cell in row for mark in cell[1:]},
            key=lambda each: (machine.rank(each), each),
        )
        numbers = {mark: number for number, mark in enumerate(marks)}
        cells = {
            name: [
                Cell(text, numbers[start], numbers[end])
                for text, start, end in row
                if numbers[start] < numbers[end]
            ]
            for name, row in rows.items()
        }
        drawn = table(
            cells, width, {name: numbers[mark] for name, mark in pointers.items() if mark in numbers}
        )
        if self.has_colour:
            drawn = re.sub(
                r"(?m)^%\S+|^ +\^.*|\|| ?GAP", lambda found: painted(found[0], _table_colour(found[0])), drawn
            )
        return drawn.rstrip("\n")

    def tokens(self, streams: Iterable[int], left: int = LEFT, right: int = RIGHT) -> Iterator[str]:
        """Each with its fields, and the rule or statement that made it."""
        for stream in streams:
            for _, _, token, origin in self.machine.stretches_over(stream, left, right, 0):
                if token > GAP:
                    body = self.engine.code.body_at(origin)
                    made = "input" if not origin else "typed" if body.title == prompt_code.NAME else None
                    made = made or f"{body.title} at {self.book.where(body.unit_line(origin))}"
                    yield self.highlighted(
                        f"{stream_name(self.machine, stream)} {token_text(self.machine, token)}  -- {made}"
                    )


def _table_colour(text: str) -> int:
    return MAGENTA if text.startswith("%") else CYAN if "^" in text else DIM
