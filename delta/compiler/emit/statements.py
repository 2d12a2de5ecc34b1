"""Instructions for statements. Those that change the delta are passed on to changes.py."""

from typing import NamedTuple

from delta.compiler.check.anchors import anchored_parts, checked_test, is_pattern
from delta.compiler.check.depth import nests
from delta.compiler.check.directions import along
from delta.compiler.check.effects import has_effects
from delta.compiler.check.streams import StreamInfo
from delta.compiler.check.symbols import ENDS
from delta.compiler.emit.changes import Changes
from delta.compiler.emit.emitter import Emitter, Label
from delta.compiler.emit.expressions import ARITHMETIC, Expressions
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.base.memory_layout import LEFTWARD, RIGHTWARD
from vm.bytecode import builtin_numbers
from vm.bytecode import opcodes as op
from vm.bytecode.module import DISCARD_STATIC, LEFT_STATIC, RIGHT_STATIC, STATEMENT
from vm.bytecode.opcodes import Kind

# A debugger stops at the parts of these statements, and not at the whole.
_NO_STOP = (t.Block, t.If, t.Require, t.Skip)


class _Stepping(NamedTuple):
    """What `continue from` needs to know of a forall."""

    place: int
    stream: StreamInfo
    direction: int
    step: Label


class _OpenLoop(NamedTuple):
    """Where `continue` and `exit` go."""

    onward: Label
    done: Label
    stepping: _Stepping | None = None


class _Anchor(NamedTuple):
    """The pointer at which a pattern is anchored, and the stream of its bracket."""

    pointer: t.Node
    stream: StreamInfo


class Statements:
    """Emits the statements of one procedure. A mistake ends the work on its own statement alone."""

    def __init__(self, out: Emitter) -> None:
        self.out = out
        self.symbols = out.symbols
        self.values = Expressions(out)
        self.changes = Changes(self.values)
        self._loops: list[_OpenLoop] = []

    def all(self, statements: list[t.Node]) -> None:
        for statement in statements:
            self.one(statement)

    @nests
    def one(self, node: t.Node) -> None:
        with self.symbols.sources.reporting(node.at), self.out.scratch():
            if not isinstance(node, _NO_STOP):
                self.out.mark(node.at, STATEMENT)
            self._emit(node)

    def succeed(self) -> None:
        """Return true, as a procedure does at its end."""
        self.out.emit(op.RETURN, self.symbols.constant(True))

    def _emit(self, node: t.Node) -> None:
        """Hand a statement to the method for its kind."""
        match node:
            case t.Conditional():
                self._conditional(node)
            case t.Assignment():
                self._assignment(node)
            case t.Simple():
                self._simple(node)
            case t.Block():
                self.all(node.statements)
            case t.If():
                self._if(node)
            case t.Require():
                self._require(node)
            case t.Skip():
                pass
            case t.Loop():
                self._loop(node)
            case t.ForEach():
                self._for_each(node)
            case t.Forall():
                self._forall(node)
            case t.Print():
                self.out.emit_counted(op.PRINT, [], [self.values.value(each) for each in node.values])
            case t.Insert():
                self.changes.insert(node)
            case t.Delete():
                self.changes.delete(node)
            case t.Mark():
                self.changes.mark(node)
            case t.Project():
                self.changes.project(node)
            case t.Merge():
                self.changes.merge(node)
            case t.PlaceMark():
                self.changes.place(node)
            case t.Target():
                self.changes.target(node)
            case t.Curve():
                self.changes.curve(node)
            case _:
                raise NotImplementedError(type(node).__name__)

    # Tests and their actions

    def _test(self, test: t.Node, otherwise: Label) -> None:
        """A mistake in a test must not hide those in its action."""
        with self.symbols.sources.reporting(test.at), self.out.scratch():
            self.values.tests.branch(test, otherwise)

    def _conditional(self, node: t.Conditional) -> None:
        """A call, a test by itself, or a chain of tests that ends in an action: `A -> B -> action`."""
        if node.action is None and isinstance(node.test, t.Call):
            self.values.calls.statement(node.test)
            return
        otherwise = Label()
        self._test(node.test, otherwise)
        while isinstance(node.action, t.Conditional) and node.action.action:
            node = node.action
            self.out.mark(node.at, STATEMENT)
            self._test(node.test, otherwise)
        if node.action:
            self.one(node.action)
        elif not has_effects(self.symbols, node.test):
            message = "this has no effect; `=` assigns, and `->` gives a test its action"
            self.symbols.sources.warn(node.at, message)
        self.out.place(otherwise)

    def _if(self, node: t.If) -> None:
        """The action of the first arm whose test succeeds, or else that of `else`."""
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

    # Assignments

    def _assignment(self, node: t.Assignment) -> None:
        """To a variable, an item or a duration."""
        sign = node.operator.removesuffix("=")  # `+` for `+=`, and nothing for `=`.
        match target := node.target:
            case t.Word() | t.Pointer() | t.TokenVariable() | t.RunVariable():
                scope = self.out.scope
                value = t.Binary(node.at, sign, target, node.value) if sign else node.value
                scope.note_token(target, None)
                self.values.of_kind(scope.kind(target), value, scope.write(target, is_adjusted=bool(sign)))
            case t.Index():
                self._assign_item(target, sign, node.value)
            case t.Call(_, "dur", [span]):
                self.changes.scale(span, node)
            case t.FieldOf(at, _, name):
                refuse(
                    at,
                    f"a token variable holds a copy; change the token with `mark [({name}: ...)] ^a...^b;`",
                )
            case t.Call(at, name) if name in self.symbols.tracks:
                refuse(at, f"a track is set by `target {name} = ... at ^a;`")
            case _:
                refuse(target.at, "this cannot be assigned to; to compare, write `==`")

    def _assign_item(self, target: t.Index, sign: str, value: t.Node) -> None:
        """`whole[index] = value`, or an adjustment, for which the whole and the index are computed once."""
        out = self.out
        whole, index = self.values.value(target.whole), self.values.value(target.index)
        new = self.values.value(value)
        if sign:
            adjusted = out.temporary(Kind.VALUE)
            out.emit_counted(op.FUNCTION, [adjusted, builtin_numbers.ITEM], [whole, index])
            out.emit(ARITHMETIC[sign], adjusted, adjusted, new)
            new = adjusted
        out.emit_counted(op.FUNCTION, [DISCARD_STATIC, builtin_numbers.SET_ITEM], [whole, index, new])

    # Statements of one keyword

    def _simple(self, node: t.Simple) -> None:
        """A keyword, with its operand if it has one."""
        out = self.out
        if node.keyword in ("exit", "continue") and not self._loops:
            refuse(node.at, f"`{node.keyword}` belongs in a loop; `return;` leaves a procedure")
        match node.keyword, node.operand:
            case "exit", _:
                out.emit_jump(op.JUMP, self._loops[-1].done)
            case "continue", None:
                out.emit_jump(op.JUMP, self._loops[-1].onward)
            case "continue", t.Node() as pointer:
                self._continue_from(pointer, node.at)
            case "return", None:
                self.succeed()
            case "return", t.Node() as value:
                out.emit(op.RETURN, self.values.value(value))
            case "fail", _:
                out.emit(op.FAIL)
            case "tag", t.Word(_, name):
                out.emit(op.TAG, self.symbols.string(name))
            case "speak", _:
                self.symbols.time_stream(node.at)
                out.emit(op.SPEAK)
            case _:
                raise NotImplementedError(node.keyword)

    def _continue_from(self, pointer: t.Node, at: int) -> None:
        stepping = self._loops[-1].stepping
        if stepping is None:
            refuse(at, "`continue from` belongs in a forall loop")
        mark = self.values.pointer(pointer, stepping.stream)
        self.out.emit(op.RESUME, stepping.place, mark, stepping.stream.index, stepping.direction)
        self.out.emit_jump(op.JUMP, stepping.step)

    # Loops

    def _body(self, node: t.Loop | t.Forall | t.ForEach, loop: _OpenLoop) -> None:
        """A loop's statements. The instructions after them belong to its first line."""
        self._loops.append(loop)
        self.all(node.body)
        self._loops.pop()
        self.out.mark(node.at)

    def _loop(self, node: t.Loop) -> None:
        loop = _OpenLoop(self.out.place(), Label())
        self._body(node, loop)
        self.out.emit_jump(op.JUMP, loop.onward)
        self.out.place(loop.done)

    def _for_each(self, node: t.ForEach) -> None:
        """A loop over the items or keys that a value has at the start."""
        out, constant = self.out, self.symbols.constant
        items, length, index = (out.temporary(Kind.VALUE) for _ in range(3))
        out.emit_counted(op.FUNCTION, [items, builtin_numbers.KEYS], [self.values.value(node.whole)])
        out.emit_counted(op.FUNCTION, [length, builtin_numbers.LENGTH], [items])
        out.emit(op.MOVE, index, constant(-1))
        loop = _OpenLoop(out.place(), Label())
        out.emit(op.ADD, index, index, constant(1))
        out.emit_jump(op.UNLESS_LESS, index, length, loop.done)
        out.emit_counted(
            op.FUNCTION, [self._loop_variable(node.variable), builtin_numbers.ITEM], [items, index]
        )
        self._body(node, loop)
        out.emit_jump(op.JUMP, loop.onward)
        out.place(loop.done)

    def _loop_variable(self, variable: t.Variable) -> int:
        """The register that a loop sets. It counts as read, since the body need not use it."""
        self.out.scope.read(variable)
        return self.out.scope.write(variable)

    def _forall(self, node: t.Forall) -> None:
        """A loop that moves a pointer along a stream's marks, and runs the body where the test succeeds."""
        out, options = self.out, _loop_options(node)
        anchor, stream = self._moving_anchor(node, options)
        direction = LEFTWARD if "leftward" in options else RIGHTWARD
        start, end = along(direction, (LEFT_STATIC, RIGHT_STATIC))
        if given := options.get("from"):
            start = self.values.pointer(given, stream)
        if given := options.get("until"):
            end = self.values.pointer(given, stream)

        place, last, following = (out.temporary(Kind.POINTER) for _ in range(3))
        step, onward, done = Label(), Label(), Label()
        shrunk, whole = along(direction, (place, last)), along(direction, (start, end))
        out.emit_jump(op.RANGE, *shrunk, *whole, stream.index, done)
        out.place(step)
        out.emit_jump(
            op.STEP, place, self._loop_variable(anchor), following, last, stream.index, direction, done
        )
        self._test(node.test, onward)
        self._body(node, _OpenLoop(onward, done, _Stepping(place, stream, direction, step)))
        out.place(onward)
        out.emit_jump(op.ADVANCE, place, following, stream.index, direction, step)
        out.place(done)

    def _moving_anchor(
        self, node: t.Forall, options: dict[str, t.Node | None]
    ) -> tuple[t.Pointer, StreamInfo]:
        """The pointer that a forall moves, and its stream: by default, those of the first anchor."""
        anchors = self._anchors(node.test) or [_Anchor(node.test, self.symbols.primary_stream(node.at))]
        pointer = options.get("advance") or anchors[0].pointer
        named = options.get("in")
        stream = self.symbols.stream(named) if isinstance(named, t.StreamName) else None
        if not isinstance(pointer, t.Pointer) or pointer.name in ENDS:
            refuse(node.test.at, "forall needs a pointer of its own to move, as in `{_^1 a}`")
        anchor = next((each for each in anchors if each.pointer == pointer), anchors[0])
        return pointer, stream or anchor.stream

    def _anchors(self, test: t.Node) -> list[_Anchor]:
        """The anchors of all the patterns that a test joins, as they are written."""
        anchors, pending = [], [test]
        while pending:
            node = pending.pop()
            if isinstance(node, t.Binary | t.Unary):
                pending += reversed(t.children(node))
            elif is_pattern(node):
                for part in anchored_parts(checked_test(self.symbols, node).pattern):
                    pointer = part.anchor.pointer
                    if isinstance(pointer, t.Nearest):
                        pointer = pointer.pointer
                    anchors.append(_Anchor(pointer, part.anchor.stream))
        return anchors


def _loop_options(node: t.Forall) -> dict[str, t.Node | None]:
    options: dict[str, t.Node | None] = {}
    for option in node.options:
        if option.name in options:
            refuse(option.at, f"this loop already has `{option.name}`")
        options[option.name] = option.value
    return options
