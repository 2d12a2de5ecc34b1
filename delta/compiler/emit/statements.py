"""Instructions for statements."""

from typing import NamedTuple

from delta.compiler.check.patterns import anchored_parts
from delta.compiler.check.stream_declarations import StreamInfo
from delta.compiler.emit.changes import MANNERS, ItemChecker, emit_items, emit_replacement, need_names
from delta.compiler.emit.emitter import Emitter, Label
from delta.compiler.emit.expressions import ARITHMETIC, Expressions, is_pattern
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.base.memory_layout import LEFTWARD, RIGHTWARD
from vm.bytecode import builtin_numbers
from vm.bytecode import opcodes as op
from vm.bytecode.module import DISCARD_STATIC, LEFT_STATIC, RIGHT_STATIC, STATEMENT
from vm.synth.parameters import FRAME_MS


class Scan(NamedTuple):
    """What `continue from` needs to know of a forall."""

    place: int
    stream: StreamInfo
    direction: int
    step: Label


class OpenLoop(NamedTuple):
    onward: Label
    done: Label
    scan: Scan | None = None


class Statements:
    def __init__(self, out: Emitter) -> None:
        self.out, self.symbols = out, out.symbols
        self.values = Expressions(out)
        self.loops: list[OpenLoop] = []

    def all(self, statements: list[t.Node]) -> None:
        for statement in statements:
            self.one(statement)

    def one(self, node: t.Node) -> None:
        with self.symbols.sources.reporting(node.at), self.out.scratch():
            if not isinstance(node, t.Block | t.If | t.Require | t.Skip):
                self.out.mark(node.at, STATEMENT)
            getattr(self, f"_{type(node).__name__.lower()}")(node)

    def succeed(self) -> None:
        self.out.emit(op.RETURN, self.symbols.constant(True))

    def _block(self, node: t.Block) -> None:
        self.all(node.statements)

    def _test(self, test: t.Node, otherwise: Label) -> None:
        """A mistake in a test must not hide those in its action."""
        with self.symbols.sources.reporting(test.at), self.out.scratch():
            self.values.branch(test, otherwise)

    def _conditional(self, node: t.Conditional) -> None:
        if node.action is None and isinstance(node.test, t.Call):
            return self.values.calls.statement(node.test)
        otherwise = Label()
        self._test(node.test, otherwise)
        if node.action:
            self.one(node.action)
        elif not self.values.has_effects(node.test):
            self.symbols.sources.warn(
                node.at, "this has no effect; `=` assigns, and `->` gives a test its action"
            )
        self.out.place(otherwise)

    def _if(self, node: t.If) -> None:
        done = Label()
        for arm in node.arms:
            assert arm.action is not None
            following = Label()
            self.out.mark(arm.at, STATEMENT)
            self._test(arm.test, following)
            self.one(arm.action)
            if node.otherwise or arm is not node.arms[-1]:
                self.out.emit_jump(op.JUMP, done)
            self.out.place(following)
        if node.otherwise:
            self.one(node.otherwise)
        self.out.place(done)

    def _require(self, node: t.Require) -> None:
        """Unlike `~T -> fail;`, this keeps what the test has set and changed."""
        passes = t.Conditional(node.at, node.test, t.Skip(node.at))
        self._if(t.If(node.at, [passes], t.Simple(node.at, "fail")))

    def _skip(self, node: t.Skip) -> None:
        pass

    def _assignment(self, node: t.Assignment) -> None:
        out, values, target = self.out, self.values, node.target
        value = (
            node.value if node.operator == "=" else t.Binary(node.at, node.operator[0], target, node.value)
        )
        match target:
            case t.Word() | t.Pointer() | t.TokenVariable():
                out.token_streams.setdefault(target.name, set()).add(None)
                values.of_kind(values.kind(target), value, out.write(target, node.operator != "="))
            case t.Index(_, whole, index):
                place = [values.value(whole), values.value(index)]
                new = values.value(node.value)
                if node.operator != "=":
                    old = out.temporary("v")
                    out.emit_counted(op.FUNCTION, [old, builtin_numbers.ITEM], place)
                    out.emit(ARITHMETIC[node.operator[0]], old, old, new)
                    new = old
                out.emit_counted(op.FUNCTION, [DISCARD_STATIC, builtin_numbers.SET_ITEM], [*place, new])
            case t.Call(at, "dur", [span]):
                stream, ends = self.symbols.time_stream(at), values.span(span, at)
                out.emit(op.SCALE, stream.index, *ends, MANNERS[node.operator], values.value(node.value))
            case t.FieldOf(at, _, name):
                refuse(
                    at,
                    f"a token variable holds a copy; change the token with `mark [({name}: ...)] ^a...^b;`",
                )
            case t.Call(at, name) if name in self.symbols.tracks:
                refuse(at, f"a track is set by `target {name} = ... at ^a;`")
            case _:
                refuse(target.at, "this cannot be assigned to; to compare, write `==`")

    def _insert(self, node: t.Insert) -> None:
        values, span = self.values, node.span
        stream = self.symbols.bracket_stream(node.items)
        if span.start and span.end:
            if node.projects:
                refuse(node.at, "`project` goes with a range that has one end, as in `^1... project`")
            return emit_replacement(values, stream, node.items.content, *values.span(span, node.at, stream))
        end = span.start or span.end
        assert end is not None
        mark = values.pointer(end, stream)
        items = ItemChecker(self.symbols, stream).items(node.items.content)
        need_names(items, stream)
        emit_items(values, stream, items)
        self.out.emit(op.BESIDE, stream.index, mark, RIGHTWARD if span.start else LEFTWARD, node.projects)

    def _delete(self, node: t.Delete) -> None:
        stream = self.symbols.stream(node.stream)
        if isinstance(node.span, t.Range):
            emit_replacement(self.values, stream, None, *self.values.span(node.span, node.at, stream))
        else:
            self.out.emit(op.WITHDRAW, stream.index, self.values.pointer(node.span, stream))

    def _mark(self, node: t.Mark) -> None:
        stream = self.symbols.bracket_stream(node.items)
        items = ItemChecker(self.symbols, stream).items(node.items.content)
        if len(items) != 1 or items[0].opcode != op.BLANK:
            refuse(
                node.items.at, "`mark` takes one item that only sets fields, as in `[%syllable (stressed)]`"
            )
        ends = self.values.span(node.span, node.at, stream)
        emit_items(self.values, stream, items)
        self.out.emit(op.MARK, stream.index, *ends, False)

    def _project(self, node: t.Project) -> None:
        self.out.emit(op.PROJECT, self.symbols.stream(node.stream).index, self.values.pointer(node.pointer))

    def _merge(self, node: t.Merge) -> None:
        self.out.emit(op.MERGE, *self.values.span(node.span, node.at))

    def _placemark(self, node: t.PlaceMark) -> None:
        stream = self.symbols.time_stream(node.at)
        self.out.emit(
            op.PLACE, stream.index, *self.values.instant(node.instant), self.out.write(node.pointer)
        )

    def _target(self, node: t.Target) -> None:
        targets = [
            (self.symbols.track(each.name, each.at), self.values.value(each.value)) for each in node.values
        ]
        instant = self.values.instant(node.instant)
        for track, value in targets:
            self.out.emit(op.TARGET, track, *instant, value)

    def _curve(self, node: t.Curve) -> None:
        """A loop that works the function out at each frame, and adds a ramp from each value to the next."""
        out, constant = self.out, self.symbols.constant
        track = self.symbols.track(node.value.name, node.value.at)
        if node.value.operator not in ("+=", "-="):
            refuse(node.value.at, "a curve is added with `+=` or taken away with `-=`")
        start, end = self.values.span(node.span, node.at)
        length, time, value, last_time, last_value = (out.temporary("v") for _ in range(5))
        out.emit(op.DURATION, length, start, end)
        out.emit(op.MOVE, time, constant(0))
        again, first, done = out.place(), Label(), Label()
        with out.binding("t", time):
            self.values.value(t.Unary(node.at, node.value.operator[0], node.value.value), value)
        out.emit_jump(op.IF_EQUAL, time, constant(0), first)
        out.emit(op.RAMP, track, start, last_time, last_value, time, value)
        out.place(first)
        out.emit_jump(op.UNLESS_LESS, time, length, done)
        out.emit(op.MOVE, last_time, time)
        out.emit(op.MOVE, last_value, value)
        out.emit(op.ADD, time, time, constant(FRAME_MS))
        out.emit_counted(op.FUNCTION, [time, builtin_numbers.MIN], [time, length])
        out.emit_jump(op.JUMP, again)
        out.place(done)

    def _print(self, node: t.Print) -> None:
        self.out.emit_counted(op.PRINT, [], [self.values.value(each) for each in node.values])

    def _simple(self, node: t.Simple) -> None:
        out = self.out
        if node.keyword in ("exit", "continue") and not self.loops:
            refuse(node.at, f"`{node.keyword}` belongs in a loop; `return;` leaves a procedure")
        match node.keyword, node.operand:
            case "exit", _:
                out.emit_jump(op.JUMP, self.loops[-1].done)
            case "continue", None:
                out.emit_jump(op.JUMP, self.loops[-1].onward)
            case "continue", t.Node() as pointer:
                scan = self.loops[-1].scan
                if scan is None:
                    refuse(node.at, "`continue from` belongs in a forall loop")
                out.emit(
                    op.RESUME,
                    scan.place,
                    self.values.pointer(pointer, scan.stream),
                    scan.stream.index,
                    scan.direction,
                )
                out.emit_jump(op.JUMP, scan.step)
            case "return", None:
                self.succeed()
            case "return", t.Node() as value:
                out.emit(op.RETURN, self.values.value(value))
            case "tag", t.Word(_, name):
                out.emit(op.TAG, self.symbols.string(name))
            case "speak", _:
                self.symbols.time_stream(node.at)
                out.emit(op.SPEAK)
            case _:
                out.emit(op.FAIL)

    def _body(self, node: t.Loop | t.Forall | t.ForEach, loop: OpenLoop) -> None:
        self.loops.append(loop)
        self.all(node.body)
        self.loops.pop()
        self.out.mark(node.at)

    def _loop(self, node: t.Loop) -> None:
        loop = OpenLoop(self.out.place(), Label())
        self._body(node, loop)
        self.out.emit_jump(op.JUMP, loop.onward)
        self.out.place(loop.done)

    def _foreach(self, node: t.ForEach) -> None:
        out, constant = self.out, self.symbols.constant
        items, length, index = (out.temporary("v") for _ in range(3))
        out.emit_counted(op.FUNCTION, [items, builtin_numbers.KEYS], [self.values.value(node.whole)])
        out.emit_counted(op.FUNCTION, [length, builtin_numbers.LENGTH], [items])
        out.emit(op.MOVE, index, constant(-1))
        loop = OpenLoop(out.place(), Label())
        out.emit(op.ADD, index, index, constant(1))
        out.emit_jump(op.UNLESS_LESS, index, length, loop.done)
        out.read(node.variable)
        out.emit_counted(op.FUNCTION, [out.write(node.variable), builtin_numbers.ITEM], [items, index])
        self._body(node, loop)
        out.emit_jump(op.JUMP, loop.onward)
        out.place(loop.done)

    def _anchors(self, test: t.Node) -> list[tuple[t.Node, StreamInfo]]:
        """The pointer and the stream of each anchor in a test."""
        if is_pattern(test):
            anchors = [part.anchor for part in anchored_parts(self.values.checked_pattern(test)[0])]
            return [
                (each.pointer.pointer if isinstance(each.pointer, t.Nearest) else each.pointer, each.stream)
                for each in anchors
            ]
        match test:
            case t.Binary(_, _, left, right):
                return self._anchors(left) + self._anchors(right)
            case t.Unary(_, _, operand):
                return self._anchors(operand)
        return []

    def _forall(self, node: t.Forall) -> None:
        out, values = self.out, self.values
        options: dict[str, t.Node | None] = {}
        for option in node.options:
            if option.name in options:
                refuse(option.at, f"this loop already has `{option.name}`")
            options[option.name] = option.value
        anchors = self._anchors(node.test) or [(node.test, self.symbols.default_stream(True, node.at))]
        anchor, named = options.get("advance") or anchors[0][0], options.get("in")
        stream = next((stream for pointer, stream in anchors if pointer == anchor), anchors[0][1])
        stream = self.symbols.stream(named) if isinstance(named, t.StreamName) else stream
        if not isinstance(anchor, t.Pointer) or anchor.name in ("^left", "^right"):
            refuse(node.test.at, "forall needs a pointer of its own to move, as in `{_^1 a}`")
        direction = LEFTWARD if "leftward" in options else RIGHTWARD
        step_by = 1 if direction == RIGHTWARD else -1
        defaults = [LEFT_STATIC, RIGHT_STATIC][::step_by]
        given = [options.get("from"), options.get("until")]
        ends = [
            values.pointer(each, stream) if each else default
            for each, default in zip(given, defaults, strict=True)
        ]
        place, last, following = (out.temporary("p") for _ in range(3))
        loop = OpenLoop(Label(), Label(), Scan(place, stream, direction, Label()))
        assert loop.scan is not None
        out.emit_jump(op.RANGE, *[place, last][::step_by], *ends[::step_by], stream.index, loop.done)
        out.place(loop.scan.step)
        out.read(anchor)
        out.emit_jump(op.STEP, place, out.write(anchor), following, last, stream.index, direction, loop.done)
        self._test(node.test, loop.onward)
        self._body(node, loop)
        out.place(loop.onward)
        out.emit_jump(op.ADVANCE, place, following, stream.index, direction, loop.scan.step)
        out.place(loop.done)
