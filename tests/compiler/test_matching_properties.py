"""Random patterns and blocks of rules do what the naive reading of the definition in naive.py does.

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
from support import Program

from delta.base.errors import RunError
from delta.formats.json_delta import delta_from_json
from delta.running.readout import Stretch, aligned
from delta.running.variants import run_utterance

STREAMS = ("text", "phoneme", "morph")
DECLARATIONS = "".join(
    f"stream %{name}; name: a, b, c; kind: vowel(a); end %{name};\n" for name in (*STREAMS, "ruler")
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


def random_rule(random, depth):
    focus = [random.choice([*TOKENS, ("name", GAP)]), *random_items(random, 1, depth, [("edge",)])]
    random.shuffle(focus)
    inserts = random.random() < 0.12
    change = random.choices("abc", k=random.randint(1 if inserts else 0, 2))
    left, right = (
        ("sequence", random_items(random, random.choice([0, 1, 2, 5]), depth, [("edge",)] * 3)) for _ in "lr"
    )
    return naive.Rule(None if inserts else ("sequence", focus), change, left, right)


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
    options = [option for option in ("leftward", "longest", "each") if random.random() < 0.3]
    count = random.choice([1, 2, 3, 5, 8, 40])  # 40 is more than one word of a rule table.
    rules = [random_rule(random, random.choice([0, 0, 1, 2])) for _ in range(count)]
    return Block(source, target, options, rules, random.choice([("^left", "^right")] * 2 + [("^a", "^b")]))


def block_lines(number, source, target, options, rules, _):
    streams = f"%{source}" if source == target else f"%{source} -> %{target}"
    yield f"rules r{number} {streams} {' '.join(options)};"
    for focus, change, left, right in rules:
        contexts = (" ".join(map(written, items)) for _, items in (left, right))
        yield f"{written(focus) if focus else 0} -> {' '.join(change) or 0} / {' _ '.join(contexts)};"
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
            rewriter = naive.Rewriter(delta, source, target, options)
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
    lines, rule_at = DECLARATIONS.splitlines(), {}
    for number, block in enumerate(blocks):
        rule_at |= {len(lines) + 2 + rule: (number, rule) for rule in range(len(block.rules))}
        lines += block_lines(number, *block)
    calls = " ".join(f"r{number}({', '.join(block.span)});" for number, block in enumerate(blocks))
    lines += [f"proc main; ^a = ^left; ^b = ^right; {{_^left () !^a ()** !^b () ^right}}; {calls} end main;"]
    note("\n".join(lines))
    program = Program("\n".join(lines))
    shadowed = {rule_at[each.place.line] for each in program.warnings if "never applies" in each.message}
    for _ in range(4):
        text = "".join(random.choices("aabbc", k=random.randint(0, 6)))
        expected, applied = rewritten(blocks, text)
        try:
            found = shape(program.run(text).streams)
        except RunError:
            found = None
        assert found == expected, text
        assert not applied & shadowed, text
