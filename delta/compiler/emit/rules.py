"""Instructions for a block of rewrite rules.

The scan's SCAN instruction picks the rules that can match from a table (rule_tables.py). Each rule
is then a test of its focus and contexts, its change, and a jump back to the scan.
"""

import attrs

from delta.base.errors import suggestion
from delta.compiler.check import pattern_tree as c
from delta.compiler.check.patterns import PatternChecker
from delta.compiler.check.symbols import Symbols
from delta.compiler.emit.changes import ItemChecker, emit_items, emit_replacement, need_names
from delta.compiler.emit.emitter import Emitter, Label
from delta.compiler.emit.expressions import Expressions
from delta.compiler.emit.matching import Matcher
from delta.compiler.emit.rule_tables import RuleShape, RuleTable
from delta.syntax import tree as t
from delta.syntax.sources import refuse
from vm.base.memory_layout import LEFTWARD, RIGHTWARD
from vm.bytecode import opcodes as op
from vm.bytecode.module import ITEM, MATCHED, RULE, STATEMENT, Procedure

PARAMETERS = ["^from", "^to"]
NOTHING = t.Sequence(0, [t.Number(0, "0")])


def _options(
    clauses: list[t.Clause], plain: tuple[str, ...], with_value: str, sample: str
) -> dict[str, t.Node | None]:
    found: dict[str, t.Node | None] = {}
    for clause in clauses:
        if clause.name not in (*plain, with_value):
            hint = (
                suggestion(clause.name, [*plain, with_value])
                or f"; the options are {', '.join(plain)} and {with_value}"
            )
            refuse(clause.at, f"`{clause.name}` is no option here{hint}")
        if (clause.name == with_value) != (clause.value is not None) or clause.name in found:
            refuse(clause.at, f"write `{sample if clause.name == with_value else clause.name}`, once")
        found[clause.name] = clause.value
    return found


@attrs.define
class CheckedRule:
    source: t.Rule
    focus: c.Item | None
    behind: c.Item | None  # The context that the scan has passed.
    ahead: c.Item | None
    options: dict[str, t.Node | None]
    change: t.Sequence
    entry: Label = attrs.Factory(Label)


class RuleBlock:
    def __init__(self, symbols: Symbols, node: t.Rules) -> None:
        self.symbols, self.node = symbols, node
        self.out = out = Emitter(symbols)
        self.values = Expressions(out)
        self.stream = symbols.stream(node.stream)
        self.target = symbols.stream(node.target) if node.target else self.stream
        self.options = _options(node.options, ("leftward", "longest", "each"), "fence", "fence %stream")
        self.direction = LEFTWARD if "leftward" in self.options else RIGHTWARD
        self.parameters = [out.register("p", name) for name in PARAMETERS]
        self.start, self.end = out.register("p"), out.register("p")
        self.place, self.beyond = out.register("p", "^place"), out.register("p")
        self.first, self.last = (self.start, self.end)[:: 1 if self.direction == RIGHTWARD else -1]
        self.longest = (out.register("v"), out.register("v")) if "longest" in self.options else None
        self.rescans = (out.register("p"), out.register("v"))
        self.fence: tuple[int, int] | None = None

    def compile(self) -> Procedure:
        out, node = self.out, self.node
        rules = []
        for rule in node.rules:
            with self.symbols.sources.reporting(rule.at):
                rules.append(self.check(rule))
        out.mark(node.at, STATEMENT)
        fence = self.options.get("fence")
        if isinstance(fence, t.StreamName):
            self.each_unit(self.symbols.stream(fence).index, rules)
        else:
            self.scans(rules, *self.parameters)
        out.mark(node.end, STATEMENT)
        out.emit(op.RETURN, self.symbols.constant(True))
        return out.finish(node.name, "rules", len(PARAMETERS))

    def check(self, rule: t.Rule) -> CheckedRule:
        checker = PatternChecker(self.symbols, has_edges=True)
        focus = None if rule.focus == NOTHING else checker.item(rule.focus, self.stream)
        if focus and not any(c.takes(focus)):
            refuse(rule.focus.at, "this focus takes no token; to insert, write the focus as `0`")
        options = _options(rule.options, ("optional", "again"), "when", "when (test)")
        if focus is None and rule.change == NOTHING:
            refuse(rule.at, "this rule changes nothing to nothing; the digit is written '0'")
        if focus is None and "again" in options:
            refuse(rule.at, "a rule that only inserts cannot be scanned `again`")
        contexts = [checker.item(each, self.stream) if each else None for each in (rule.left, rule.right)]
        behind, ahead = contexts[:: 1 if self.direction == RIGHTWARD else -1]
        return CheckedRule(rule, focus, behind, ahead, options, rule.change)

    def each_unit(self, fence: int, rules: list[CheckedRule]) -> None:
        """Scan the part of the range in each stretch of the fence's stream, by itself."""
        out = self.out
        self.fence = (out.register("p"), out.register("p"))
        near, far = self.parameters[:: 1 if self.direction == RIGHTWARD else -1]
        reached, stop = out.register("p"), out.register("p")
        done, inside = Label(), Label()

        def unless_before(first: int, second: int, label: Label) -> None:
            out.emit_jump(
                op.UNLESS_PRECEDES, *(first, second)[:: 1 if self.direction == RIGHTWARD else -1], label
            )

        out.emit(op.POINT, reached, near)
        again = out.place()
        unless_before(reached, far, done)
        out.emit(op.UNIT, *self.fence, reached, fence, self.direction)
        out.emit(op.POINT, stop, self.fence[1 if self.direction == RIGHTWARD else 0])
        unless_before(far, stop, inside)
        out.emit(op.POINT, stop, far)
        out.place(inside)
        self.scans(rules, *(reached, stop)[:: 1 if self.direction == RIGHTWARD else -1])
        out.emit(op.POINT, reached, stop)
        out.emit_jump(op.JUMP, again)
        out.place(done)

    def scans(self, rules: list[CheckedRule], start: int, end: int) -> None:
        out, done = self.out, Label()
        out.emit_jump(op.RANGE, self.start, self.end, start, end, self.stream.index, done)
        passes = [[rule] for rule in rules] if "each" in self.options else [rules]
        for some in passes:
            self.scan(some, is_last=some is passes[-1])
        out.place(done)

    def scan(self, rules: list[CheckedRule], is_last: bool) -> None:
        out = self.out
        again, after_insertion, miss, done = Label(), Label(), Label(), Label()
        out.emit(op.POINT, self.place, self.first)
        if any("again" in rule.options for rule in rules):
            out.emit(op.POINT, self.rescans[0], self.first)
        out.place(again)
        operands = self.dispatch(miss, done)
        other_operands = []
        if any(rule.focus is None for rule in rules):
            out.place(after_insertion)
            other_operands = self.dispatch(miss, done)
        out.place(miss)
        target = self.target if is_last else self.stream
        out.emit_jump(op.MISS, self.place, self.last, self.stream.index, target.index, self.direction, again)
        out.emit_jump(op.JUMP, done)
        for rule in rules:
            with self.symbols.sources.reporting(rule.source.at), out.scratch():
                self.rule(rule, again if rule.focus else after_insertion)
        out.place(done)
        out.mark(self.node.at)
        shapes = [RuleShape(r.source, r.entry.offset, r.focus, r.behind, r.ahead) for r in rules]
        table = RuleTable(self.symbols, self.stream, self.direction, shapes)
        table.warn_of_shadows(self.longest is not None)
        for offsets, with_insertions in (operands, True), (other_operands, False):
            for offset in offsets:
                out.code[offset] = len(out.data)
            out.data += table.words(with_insertions) if offsets else []

    def dispatch(self, miss: Label, done: Label) -> list[int]:
        """Emit the SCAN, and return where its table is to be filled in. `longest` scans each place twice."""
        out, constant, offsets = self.out, self.symbols.constant, []
        rounds = [(False, Label()), (True, miss)] if self.longest else [(True, miss)]
        for is_final, otherwise in rounds:
            if self.longest:
                out.emit(op.MOVE, self.longest[1], constant(is_final))
                if not is_final:
                    out.emit(op.MOVE, self.longest[0], constant(-1))
            out.emit_jump(
                op.SCAN,
                self.place,
                self.start,
                self.end,
                self.stream.index,
                self.direction,
                0,
                otherwise,
                done,
            )
            offsets.append(len(out.code) - 3)
            if not is_final:
                out.place(otherwise)
        return offsets

    def rule(self, rule: CheckedRule, onward: Label) -> None:
        out, source = self.out, rule.source
        out.start_scope(dict(zip(PARAMETERS, self.parameters, strict=True)), source)
        if rule.focus and self.target is self.stream:
            rule.change = self.reading_old_fields(rule.focus, rule.change)
        out.place(rule.entry)
        if source.label:
            self.symbols.define(f"label in {self.node.name}", source.label, source.at)
            out.labels[source.label] = rule.entry.offset
        out.mark(source.at, RULE)
        out.emit_jump(op.TRY, out.failure())
        self.match(rule)
        if condition := rule.options.get("when"):
            out.mark(next(each.at for each in source.options if each.name == "when"), ITEM)
            self.values.attempt(condition)
        ends = (self.place, self.beyond if rule.focus else self.place)[
            :: 1 if self.direction == RIGHTWARD else -1
        ]
        if self.longest:
            out.emit(op.OFFER, *self.longest, *ends, self.stream.index)
        out.mark(source.at, MATCHED)
        out.emit(op.COMMIT)
        if "optional" in rule.options:
            out.emit(op.OPTIONAL)
        out.emit(op.COMMIT)
        self.change(rule, *ends)
        if "again" in rule.options:
            out.emit(op.AGAIN, *self.rescans, self.place, self.beyond, self.direction)
        elif rule.focus:
            out.emit(op.POINT, self.place, self.beyond)
        out.emit_jump(op.JUMP, onward)
        out.end_scope("this rule")

    def reading_old_fields(self, focus: c.Item, change: t.Sequence) -> t.Sequence:
        """In `(length: 2 * length)`, a field's name that is no variable reads the token being replaced."""
        if not all(
            isinstance(item, t.Attributes | t.TokenVariable) or self.is_one_name(item)
            for item in change.items
        ):
            return change
        olds = c.in_a_row(focus)
        if len(olds) != len(change.items) or any(c.length_range(old) != (1, 1) for old in olds):
            return change
        items = (
            self.reading(old, item, f"$old-{at + 1}")
            for at, (old, item) in enumerate(zip(olds, change.items, strict=True))
        )
        return t.Sequence(change.at, list(items))

    def is_one_name(self, item: t.Node) -> bool:
        return isinstance(item, t.Name) and item.name in self.stream.tokens

    def reading(self, old: c.Item, item: t.Node, name: str) -> t.Node:
        variable, fields = t.TokenVariable(item.at, name), self.stream.fields

        def as_field(node: t.Node) -> t.Node | None:
            if (
                isinstance(node, t.Word)
                and node.name in fields
                and fields[node.name].kind in ("number", "string")
            ):
                return None if self.out.is_variable(node.name) else t.FieldOf(node.at, variable, node.name)
            return None

        def as_setting(node: t.Node) -> t.Node | None:
            return (
                attrs.evolve(node, value=t.replaced(node.value, as_field))
                if isinstance(node, t.Setting)
                else None
            )

        new: t.Node = t.replaced(item, as_setting) if isinstance(item, t.Attributes) else item
        for take in c.takes(old) if new != item else ():
            take.keeps.append((variable, -1))
        return new

    def match(self, rule: CheckedRule) -> None:
        """The focus comes first, as it fails soonest, unless it needs what a context sets."""
        out, stream = self.out, self.stream
        target = stream if "again" in rule.options else self.target
        matcher = Matcher(self.values)
        matcher.stream, matcher.direction = stream, self.direction
        matcher.edges, matcher.fence = (self.start, self.end), self.fence

        def context(item: c.Item | None, start: int, direction: int) -> None:
            if item:
                matcher.start_at(start, stream, direction)
                matcher.item(item, [])

        behind_reads, behind_sets = c.variables_used(rule.behind)
        ahead_sets = c.variables_used(rule.ahead)[1]
        focus_reads, focus_sets = c.variables_used(rule.focus)
        matcher.unset = {
            name for name in (*behind_sets, *ahead_sets, *focus_sets) if name not in self.symbols.statics
        }
        matcher.unset -= set(PARAMETERS)
        behind_first = bool(behind_sets & focus_reads)
        behind_last = not behind_first and bool((behind_reads - behind_sets) & ahead_sets)
        if behind_first:
            context(rule.behind, self.place, 1 - self.direction)
            matcher.start_at(self.place, stream, self.direction)
        if rule.focus:
            if all(isinstance(part, c.Take | c.Group) for part in c.walk(rule.focus)):
                matcher.fence = None  # FOCUS keeps it inside the range, and so inside the fence.
            matcher.item(rule.focus, [rule.ahead] if rule.ahead else [])
            matcher.fence = self.fence
            matcher.enter(stream)
            out.mark(rule.source.focus.at)
            out.emit(op.FOCUS, self.beyond, self.place, self.last, stream.index, target.index, self.direction)
        else:
            out.emit(op.ROOM, self.place, self.start, self.end, stream.index, target.index)
        if not behind_first and not behind_last:
            context(rule.behind, self.place, 1 - self.direction)
        context(rule.ahead, self.beyond if rule.focus else self.place, self.direction)
        if behind_last:
            context(rule.behind, self.place, 1 - self.direction)
        matcher.compare_postponed()

    def change(self, rule: CheckedRule, start: int, end: int) -> None:
        out, change = self.out, rule.change
        target = self.stream if "again" in rule.options else self.target
        content = None if change == NOTHING else change
        if rule.focus and (
            target is not self.stream or content is None or change.items == [t.Word(0, "GAP")]
        ):
            return emit_replacement(self.values, target, content, start, end)
        whole = change.items[0] if len(change.items) == 1 else None
        is_for_all = rule.focus is not None and isinstance(whole, t.Repeat) and whole.most is None
        items = ItemChecker(self.symbols, target).items(
            whole.item if isinstance(whole, t.Repeat) and is_for_all else content
        )
        if is_for_all and (len(items) != 1 or items[0].opcode != op.BLANK):
            refuse(change.at, "a change for the whole focus only sets fields, as in `(nasal)++`")
        if rule.focus is None:
            need_names(items, target)
        elif not is_for_all and any(item.opcode == op.BLANK for item in items) and not target.is_time:
            fewest, most = c.length_range(rule.focus)
            in_one_stream = all(take.stream is target for take in c.takes(rule.focus))
            if in_one_stream and not fewest <= len(items) <= (len(items) if most is None else most):
                refuse(
                    change.at,
                    "an item with no name only sets fields, so write one item for each token, or `(...)++`",
                )
        emit_items(self.values, target, items)
        if rule.focus is None:
            out.emit(op.INTRUDE, target.index, self.place, self.last, self.direction)
        elif is_for_all:
            out.emit(op.MARK, target.index, start, end, True)
        else:
            out.emit(op.REWRITE, target.index, start, end)
