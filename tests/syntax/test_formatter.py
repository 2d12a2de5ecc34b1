import re
from textwrap import dedent

import pytest
from hypothesis import given, settings
from sources import grammatical, untidied

from delta.compiler.build import compile_text
from delta.syntax.formatter.formatter import formatted
from delta.syntax.parser import parse_text

# The source as written, a line of dashes, and the source in the style.
CASES = {
    "spaces": r"""
        proc main ( a,^b ) ;
        count   =41 ;
        x=- -count+f ( 1 , ( 2 ) ) [ 0 ] ;
        [ %text _ ^a ( vowel ,~ long )++ ! ^b < round > * 2 .. 3 [' a '] ] fence %word->print $v . name ;
        insert[ k ( a , stress : 1 ) ]\\ ^a in %text ... ^b ;
        insert [k] ... ^a project;
        end main ;
        ---
        proc main(a, ^b);
          count = 41;
          x = - -count + f(1, (2))[0];
          [%text _^a (vowel, ~long)++ !^b <round>*2..3 [' a ']] fence %word -> print $v.name;
          insert [k (a, stress: 1)] \\^a in %text...^b;
          insert [k] ...^a project;
        end main;
    """,
    "blocks of several lines are opened out, and others are not": """
        stream %text; name: a, b; kind: low('0' - '9', a - z); end %text; proc main;

        if (a) -> do x; y; od;
        (b) ->
        do x;
        -- why


        y; od; fi; end main;
        const n = 1;
        ---
        stream %text; name: a, b; kind: low('0'-'9', a - z); end %text;

        proc main;
          if
            (a) -> do x; y; od;
            (b) -> do
              x;
              -- why

              y;
            od;
          fi;
        end main;

        const n = 1;
    """,
    "rules keep their signs, and the column after their labels": """
        rules r simultaneous;
        lenition:  {p|t}→{b|∅} / V _ V;
        copy:      {C**V} ! $$x->$$x  $$x / # _ ,
        _ ( - αback ) unless a _ , optional;
        end r;
        ---
        rules r simultaneous;
          lenition:  {p | t} → {b | ∅} / V _ V;
          copy:      {C** V} !$$x -> $$x $$x / # _,
            _ (-αback) unless a _, optional;
        end r;
    """,
    "a phrase goes on one step in": """
        proc main;
        {_^a {b
        | c
        } d}
        & e() -> do
        x;
        od;
        end main;
        ---
        proc main;
          {_^a {b
            | c
          } d}
            & e() -> do
              x;
            od;
        end main;
    """,
    "a column of examples stays, and takes in strays": """
        rules r %text;
          c->s/_ e;             -- ace
          c -> k;               -- cat,
                                -- cot
          t h -> th; -- thin
        end r;
        ---
        rules r %text;
          c -> s / _ e;         -- ace
          c -> k;               -- cat,
                                -- cot
          t h -> th;            -- thin
        end r;
    """,
    "a column gives way to code that has grown": """
        rules r %text;
          c->s/_{e|i}; -- ace
          語 -> k;     -- cat
        end r;
        ---
        rules r %text;
          c -> s / _ {e | i};  -- ace
          語 -> k;             -- cat
        end r;
    """,
    "rules stay grouped, and tables aligned": """
        rules r %text;
          a -> b; b -> c;     c -> d;

          one -> a;     two -> b;    three -> c;
          eleven->d;    twelve -> e;
          0 -> ten     / a _;
          0 -> hundred / b _;
        end r;
        ---
        rules r %text;
          a -> b;  b -> c;  c -> d;

          one -> a;     two -> b;    three -> c;
          eleven -> d;  twelve -> e;
          0 -> ten     / a _;
          0 -> hundred / b _;
        end r;
    """,
    "a file of entries": """
        {do}=>[ d u ];
        %text : c olo:[ er ] n ;  cat;
        ---
        {do} => [d u];
        %text:  c olo:[er] n;  cat;
    """,
}


def tidy_once(source):
    tidy = formatted(source)
    assert formatted(tidy) == tidy
    before, after = parse_text(source), parse_text(tidy)
    assert [each.value for each in after.comments] == [each.value.rstrip() for each in before.comments]
    assert re.sub(r"\s", "", tidy) == re.sub(r"\s", "", source)
    return tidy


@pytest.mark.parametrize("case", CASES)
def test_the_style(case):
    source, expected = dedent(CASES[case]).split("\n---\n")
    assert tidy_once(source) == expected


@pytest.mark.parametrize(
    ("source", "expected"), [("", ""), ("\n \n", ""), ("  -- only this ", "-- only this\n")]
)
def test_a_file_with_no_code(source, expected):
    assert tidy_once(source) == expected


@given(grammatical())
@settings(max_examples=60)
def test_whatever_parses_keeps_its_tree_and_needs_one_pass(source):
    assert parse_text(tidy_once(source)).nodes == parse_text(source).nodes


def generated_code(source, path):
    module, _ = compile_text(source, str(path.parent))
    code = [(each.name, each.registers, each.code, each.data) for each in module.procedures]
    return code, module.strings, module.statics, module.streams, module.templates, module.dictionaries


@given(untidied())
@settings(max_examples=60)
def test_a_program_compiles_to_the_same_code(program):
    path, source = program
    assert generated_code(tidy_once(source), path) == generated_code(path.read_text(encoding="utf-8"), path)
