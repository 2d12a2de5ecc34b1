"""Random patterns and blocks of rules do what the naive reading of the definition does.

Hypothesis chooses a seed, from which a whole case is drawn: that is many times quicker than drawing each
item, and a failure shows its source. DELTA_EXAMPLES=20000 makes a longer search.
"""

import itertools
import json
import os
from typing import NamedTuple

import naive
import pytest
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st
from naive import EMPTY, GAP, LEFT, RIGHT, written
from naive_rules import Context, Rewriter, Rule, usage
from support import Program

from delta.base.errors import RunError
from delta.formats.json_delta import delta_from_json
from delta.running.readout import Stretch, aligned
from delta.running.variants import run_utterance

STREAMS = ("text", "phoneme", "morph")
FIELDS = "kind: vowel(a); side: feature; a has +side; b has -side;"
DECLARATIONS = "".join(
    f"stream %{name}; name: a, b, c; {FIELDS} end %{name};\n" for name in (*STREAMS, "ruler")
)
SEEDED = settings(
    max_examples=int(os.environ.get("DELTA_EXAMPLES", 80)),
    derandomize=True,
    deadline=None,
    phases=[Phase.generate],
    database=None,
)
TOKENS = [*(("name", name) for name in "aabbc"), ("any",), ("vowel", True), ("vowel", False)]
pytestmark = pytest.mark.slow_uncompiled
RANDOM = st.randoms(use_true_random=True)


def random_item(random, depth, extras):
    if depth == 0 or random.random() < 0.35:
        rare = [("name", GAP), ("boundary", random.choice(STREAMS)), *extras]
        return random.choice(TOKENS if random.random() < 0.7 else rare)
    first, second = (random_item(random, depth - 1, extras) for _ in range(2))
    bounds = random.choice([(0, 1), (0, None), (1, None), (2, 2), (1, 2)])
    return random.choice(
        [
            ("bracket", random.choice(STREAMS), first),
            ("bracket", random.choice(STREAMS), ("sequence", [first, second])),
            ("sequence", [first, second]),
            ("not", first),
            ("repeat", first, *bounds),
            ("|", first, second),
            ("&", first, second),
        ]
    )


def random_items(random, most, depth, extras):
    return [random_item(random, depth, extras) for _ in range(random.randint(0, most))]


def random_delta(random):
    """%ruler has every mark, so that a count of its tokens names one."""
    every = [LEFT, *range(1, random.randint(1, 7)), RIGHT]
    marks = {name: [LEFT, *(m for m in every[1:-1] if random.random() < 0.7), RIGHT] for name in STREAMS}
    choices = [*"aabbc", GAP, EMPTY, EMPTY, EMPTY]
    stretches = {name: [random.choice(choices) for _ in each[1:]] for name, each in marks.items()}
    return naive.Delta(marks | {"ruler": every}, stretches | {"ruler": ["c"] * (len(every) - 1)})


def chains(delta):
    return {
        name: [
            Stretch(stretch, *ends, {"kind": True} if stretch == "a" else {})
            for stretch, ends in zip(delta.stretches[name], itertools.pairwise(marks), strict=True)
        ]
        for name, marks in delta.marks.items()
    }


def printed_for(program, delta):
    streams = {
        name: [{"name": s.name, "from": s.left, "to": s.right, "fields": s.fields} for s in chain]
        for name, chain in chains(delta).items()
    }
    stored = delta_from_json(json.dumps({"streams": streams}), program.runner.module, print)
    (variant,) = run_utterance(program.runner, stored.delta, with_streams=False)
    return variant.printed.splitlines()


@SEEDED
@given(RANDOM)
def test_patterns_match_as_defined(random):
    extras = [("here",), ("here",), ("at",), ("same",), ("keep", random.choice(TOKENS))]
    stream, before, after = random.choice(STREAMS), *(random_items(random, 2, 3, extras) for _ in range(2))
    pattern = f"[%{stream} {' '.join(map(written, before))} _^p {' '.join(map(written, after))}]"
    note(pattern)
    program = Program(f"""{DECLARATIONS}
        proc main;
          loop forall [%ruler _^p];
            ^q = ^right;
            [%ruler _^left () !$v];
            {pattern} -> print count([%ruler ^left...^p]), count([%ruler ^left...^q]), $v;
          pool;
        end main;""")
    for _ in range(12):
        delta = random_delta(random)
        every, expected = delta.marks["ruler"], []
        for mark in every:
            if found := naive.first_match(delta, stream, before, mark, after, {"^q": RIGHT, "$v": "c"}):
                expected.append(f"{every.index(mark)} {every.index(found['^q'])} {found['$v']}")
        assert printed_for(program, delta) == expected, (delta.marks, delta.stretches)


@SEEDED
@given(RANDOM)
def test_forall_steps_as_defined(random):
    stream, way = random.choice(STREAMS), random.choice([naive.RIGHTWARD, naive.LEFTWARD])
    along = random.choice([stream, stream, *STREAMS])
    before, after = (random_items(random, most, random.choice([0, 0, 2]), [("here",)]) for most in (1, 2))
    pattern = f"[%{stream} {' '.join(map(written, before))} _^p {' '.join(map(written, after))}]"
    option = "leftward" if way == naive.LEFTWARD else ""
    loop = f"loop forall {pattern} {option} in %{along} from ^a until ^b;"
    note(loop)
    program = Program(f"""{DECLARATIONS}
        proc main;
          loop forall [%ruler _^a]; loop forall [%ruler _^b];
            line = "";
            {loop} line += count([%ruler ^left...^p]); pool;
            print line;
          pool; pool;
        end main;""")
    for _ in range(3):
        delta = random_delta(random)
        every = delta.marks["ruler"]
        hits = {
            mark for mark in every if naive.first_match(delta, stream, before, mark, after, {}) is not None
        }
        expected = [
            "".join(str(every.index(mark)) for mark in naive.forall(delta, along, way, *ends) if mark in hits)
            for ends in itertools.product(every, repeat=2)
        ]
        assert printed_for(program, delta) == expected, (delta.marks, delta.stretches)


def random_sequence(random, most, depth, extras=()):
    return ("sequence", random_items(random, most, depth, [("edge",)] * 3 + list(extras)))


def random_context(random, depth, most=(0, 1, 2, 5)):
    return Context(*(random_sequence(random, random.choice(most), depth) for _ in "lr"))


def random_names(random, fewest):
    return random.choices("abc", k=random.randint(fewest, 2))


def random_rule(random, depth):
    """Some have several contexts, or exceptions."""
    focus = [random.choice([*TOKENS, ("name", GAP)]), *random_items(random, 1, depth, [("edge",)])]
    random.shuffle(focus)
    inserts = random.random() < 0.12
    contexts = [random_context(random, depth) for _ in range(random.choice([1, 1, 1, 2, 3]))]
    exceptions = [random_context(random, depth, (0, 1, 2)) for _ in range(random.choice([0, 0, 0, 1, 2]))]
    focus = None if inserts else ("sequence", focus)
    return Rule(focus, random_names(random, 1 if inserts else 0), contexts, exceptions)


def simple_rule(random, most_contexts):
    """One that often applies, for the next three functions to add to."""
    focus = None if random.random() < 0.2 else ("sequence", [random.choice([("any",), *TOKENS])])
    contexts = [random_context(random, 1, (0, 0, 1)) for _ in range(random.randint(1, most_contexts))]
    exceptions = [random_context(random, 0, (0, 1)) for _ in range(random.choice([0, 0, 1]))]
    return Rule(focus, random_names(random, 1), contexts, [each for each in exceptions if each != Context()])


def sequences_of(rule, contexts):
    """The lists of items in a rule's focus, and in some of its contexts or exceptions."""
    return [items for _, items in filter(None, [rule.focus, *itertools.chain(*contexts)])]


def put_among(random, sequences, item):
    items = random.choice(sequences)
    items.insert(random.randint(0, len(items)), item)


def rule_with_feature_variables(random, is_in_place):
    def test():
        return ("agree", random.choice("ααβ"), random.choice(["kind", "side"]), random.choice([1, 1, -1]))

    rule, sets_fields = simple_rule(random, 2), is_in_place and random.random() < 0.5
    sequences = sequences_of(
        rule._replace(focus=None) if sets_fields else rule, rule.contexts + rule.exceptions
    )
    for _ in range(random.randint(2, 4)):
        bounds = random.choice([(0, 1), (0, None), (1, None)])
        forms = [test(), test(), ("repeat", test(), *bounds), ("|", test(), random.choice(TOKENS))]
        put_among(random, sequences, random.choice([*forms, ("finally-not", test())]))
    if sets_fields:
        rule = rule._replace(focus=random.choice([test(), ("any",)]))
        if bound := sorted(usage([rule.focus, rule.contexts])[1]):
            rule = rule._replace(change=[("agree", random.choice(bound), random.choice([1, -1]))])
    return rule


def rule_with_alternatives(random):
    """The set to answer is put before any other, in the focus or else in every context."""
    rule, count = simple_rule(random, 2), random.randint(2, 3)

    def alternatives():
        lengths = random.choice([[1], [1, 2]])
        return (
            "choose",
            [("sequence", random.choices(TOKENS[:6], k=random.choice(lengths))) for _ in range(count)],
        )

    if rule.focus and random.random() < 0.6:
        rule.focus[1][: random.randint(0, 1)] = [alternatives()]
    else:
        for (_, left), (_, right) in rule.contexts:
            (left if left or random.random() < 0.5 else right).insert(0, alternatives())
    answers = ("choose", [random_names(random, 0) for _ in range(count)])
    return rule._replace(change=[*random_names(random, 0)[:1], answers])


def rule_with_a_run(random):
    rule = simple_rule(random, 1)
    sequences = sequences_of(rule, rule.contexts)
    stored = [("repeat", random.choice(TOKENS), random.randint(0, 1), None), *random_items(random, 1, 1, [])]
    put_among(random, sequences, ("keep-run", ("sequence", stored[:: random.choice([1, -1])])))
    is_matched = random.random() < 0.6
    if is_matched:
        put_among(random, sequences + sequences_of(rule._replace(focus=None), rule.exceptions), ("same-run",))
    return (
        rule
        if is_matched and random.random() < 0.5
        else rule._replace(change=["$$x", *random_names(random, 0)])
    )


def rule_with_variables(random, is_in_place):
    kind = random.choice(["features", "features", "alternatives", "run"])
    if kind == "features":
        return rule_with_feature_variables(random, is_in_place)
    return rule_with_alternatives(random) if kind == "alternatives" else rule_with_a_run(random)


class Block(NamedTuple):
    """A block of rules, and the pointers that it is called with."""

    source: str
    target: str
    options: list
    rules: list
    span: tuple


def random_block(random):
    source, target = random.choice(
        [("text", "text")] * 2
        + [("text", "phoneme")] * 2
        + [("phoneme", "phoneme"), ("phoneme", "morph"), ("text", "morph")]
    )
    options = [option for option in ("leftward", "longest", "each", "simultaneous") if random.random() < 0.3]
    count = random.choice([1, 2, 3, 5, 8, 40])  # 40 is more than one word of a rule table.
    rules = [random_rule(random, random.choice([0, 0, 1, 2])) for _ in range(count)]
    return Block(source, target, options, rules, random.choice([("^left", "^right")] * 2 + [("^a", "^b")]))


def block_lines(number, source, target, options, rules, _):
    streams = f"%{source}" if source == target else f"%{source} -> %{target}"
    yield f"rules r{number} {streams} {' '.join(options)};"
    yield from map(str, rules)
    yield f"end r{number};"


def shape(streams):
    """All that can be told of a delta without naming its marks."""
    return [
        [[each.name for each in group] for pair in aligned(streams[one], streams[other]) for group in pair]
        for one, other in itertools.combinations(STREAMS, 2)
    ]


def rewritten(blocks, text):
    """The delta's shape or None after an error, and the block and number of each rule that applied."""
    delta = naive.Delta.of_text(text, STREAMS[1:])
    inner = (1, len(text) - 1) if len(text) >= 2 else (LEFT, RIGHT)
    ends = dict(zip(("^left", "^right", "^a", "^b"), (LEFT, RIGHT, *inner), strict=True))
    applied = set()
    try:
        for number, (source, target, options, rules, span) in enumerate(blocks):
            rewriter = Rewriter(delta, source, target, options)
            rewriter.run(rules, *(delta.pointer(ends[name]) for name in span))
            applied |= {(number, rule) for rule in rewriter.applied}
    except naive.Refused:
        return None, applied
    return shape(chains(delta)), applied


@SEEDED
@given(RANDOM)
def test_rules_rewrite_as_defined(random):
    blocks = [random_block(random) for _ in range(random.randint(1, 3))]
    for block in blocks:
        if "each" in block.options:
            del block.rules[4:]  # Each pass may triple the length.
    check_blocks(random, blocks)


@SEEDED
@given(RANDOM)
def test_variables_and_alternatives_rewrite_as_defined(random):
    """A plain block comes first, to leave empty stretches and to fill other streams."""
    first, block = random_block(random), random_block(random)
    is_in_place = block.source == block.target
    rules = [rule_with_variables(random, is_in_place) for _ in range(random.randint(1, 2))]
    plain = Rule(random.choice(TOKENS), random_names(random, 0), [Context()], [])
    first = first._replace(source="text", rules=[plain])
    block = block._replace(source="text", target="text" if is_in_place else block.target, rules=rules)
    check_blocks(random, [first, block], texts=12)


def check_blocks(random, blocks, texts=4):
    """Some blocks, run in turn on random texts, give the same delta both ways."""
    lines, rule_at = DECLARATIONS.splitlines(), {}
    for number, block in enumerate(blocks):
        rule_at |= {len(lines) + 2 + rule: (number, rule) for rule in range(len(block.rules))}
        lines += block_lines(number, *block)
    calls = " ".join(f"r{number}({', '.join(block.span)});" for number, block in enumerate(blocks))
    lines += [f"proc main; ^a = ^left; ^b = ^right; {{_^left () !^a ()** !^b () ^right}}; {calls} end main;"]
    note("\n".join(lines))
    program = Program("\n".join(lines))
    shadowed = {rule_at[each.place.line] for each in program.warnings if "never applies" in each.message}
    for _ in range(texts):
        text = "".join(random.choices("aabbc", k=random.randint(0, 6)))
        expected, applied = rewritten(blocks, text)
        try:
            found = shape(program.run(text).streams)
        except RunError:
            found = None
        assert found == expected, text
        assert not applied & shadowed, text
