import re
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SAMPLE

import delta
from delta.base import source_paths
from delta.compiler.build import compile_file
from delta.patching.patcher import patch_dictionary, patch_procedure
from delta.patching.user_dictionaries import add_entries
from delta.running.settings import Settings
from vm.bytecode.dlo_file import from_bytes, to_bytes

SOURCE = SAMPLE.read_text(encoding="utf-8")
TEXTS = ["undo", "redo toe", "rose an son", "inside", "xtra", "nations", "end", ""]
# Each edit, with what has to be patched for it.
EDITS = [
    ("letters", "x -> k s;", "x -> z;\n\n  t i -> s / _ o;"),
    ("letters", "a -> a;", "a -> (e, stress: 2) / # _, when (is-long(^from, ^to));  a -> a;"),
    ("strip", "{_^beg @prefixes", "{_^beg {@prefixes | in}"),
    ("strip", "^beg = ^root;", '^beg = ^root; print "a new string", greeting(2);'),
    ("main", "speak;", "(length > 1) -> print {^left...^right} + suffix; speak;"),
    ("dictionary", "{do} => [d u];", "{do} => [d o];\n  {side} (in small) => [s a i d];"),
    ("dictionary", "insert [t (o, stress: 1)] ^beg...^end;", "is-long(^beg, ^end) -> fail;"),
    ("dictionary", "{a}, {an}", "{a}, {end}"),
]
ADDITIONS = """
const suffix = "!";
proc greeting(n); return twice("hi") + n; end greeting;
proc twice(text); return text + text; end twice;
proc is-long(^a, ^b); return count({^a...^b}) > 2; end is-long;
"""


def behaviour(module):
    program = delta.Program(from_bytes(to_bytes(module)), Settings(), (), "p")
    results = [program.run(text) for text in TEXTS]
    return [(each.to_json(), [warning.message for warning in each.warnings]) for each in results]


@settings(max_examples=25)
@given(st.lists(st.sampled_from(EDITS), min_size=1, max_size=5, unique=True))
def test_a_patched_module_behaves_as_a_full_build(tmp_path_factory, edits):
    path = tmp_path_factory.mktemp("patch") / "p.dl"
    path.write_text(SOURCE, encoding="utf-8")
    module, _ = compile_file(str(path))
    source = SOURCE + ADDITIONS
    for name, old, new in edits:
        assert old in source
        path.write_text(source := source.replace(old, new), encoding="utf-8")
        module, _ = patch_dictionary(module) if name == "dictionary" else patch_procedure(module, name)
        assert behaviour(module) == behaviour(compile_file(str(path))[0])


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture
def built(command, sample):
    command("deltac", sample)
    return Path("p.dlo")


def phonemes(program, text):
    return " ".join(delta.load(program).run(text).names("phoneme"))


def test_only_the_named_procedure_changes_even_after_a_move(command, built, sample):
    Path("elsewhere").mkdir()
    for path in sample, built:
        shutil.move(path, "elsewhere")
    edit(Path("elsewhere/p.dl"), "x -> k s;", "x -> z;")
    edit(Path("elsewhere/p.dl"), "[d u]", "[d o]")
    command("deltapatch", "letters", "elsewhere/p.dlo")
    assert phonemes("elsewhere/p.dlo", "do ax") == "d u a z"


def test_from_a_file_given(command, built):
    Path("other.dl").write_text("rules letters %text -> %phoneme; () -> a; end letters;")
    command("deltapatch", "letters", built, "other.dl")
    assert phonemes(built, "sit") == "a a a"


def test_single_entries_are_added_and_replaced_until_the_next_full_patch(command, built):
    command("deltapatch", "dictionary", built, "--entry", "{do} => [d o]", "--entry", "so => [z o];")
    assert phonemes(built, "do so toe") == "d o z o t o"
    command("deltapatch", "dictionary", built)
    assert phonemes(built, "do so toe") == "d u s o t o"


def test_lines_stay_right_or_are_known_to_be_stale(sample):
    module, _ = compile_file(str(sample))
    edit(sample, "option length", "\n\n\noption length")
    edit(sample, "@prefixes !^root", "un !^root")
    patched, _ = patch_procedure(module, "letters")

    def first_row(module, name):
        return module.procedures[module.procedure_index(name)].line_at(0)

    assert first_row(patched, "main").line == first_row(module, "main").line + 3
    assert source_paths.source_text(patched, first_row(patched, "main").source) is not None
    assert source_paths.source_text(patched, first_row(patched, "strip").source) is None


@pytest.mark.parametrize(
    "old, new, reason",
    [
        ("strip(^beg);", "strip(^beg, n);", "signature has changed"),
        ("name: prefix;", "name: prefix, root;", "%morph has changed"),
        ("{un | re}", "{un}", "`prefixes` has changed"),
        ("option length = 50;", "", "`length` is gone"),
        ("^beg = ^root;", "^beg = ^rot;", r"p.dl:36:\d+: error: .*`\^root`"),
        ("end strip;", "end strip; proc strip(^a); end strip;", "defined twice"),
        ("proc strip(^beg);", "proc strip(^beg)", "`;`"),
    ],
)
def test_a_refused_patch_leaves_the_module_as_it_was(command, built, sample, old, new, reason):
    before = built.read_bytes()
    edit(sample, old, new)
    assert re.search(reason, command("deltapatch", "strip", built, status=1).stderr)
    assert built.read_bytes() == before


def test_a_changed_stream_in_another_file_is_noticed(folder):
    Path("s.dl").write_text("stream %text; name: a; end %text;")
    Path("m.dl").write_text('include "s"; proc main; end main;')
    module, _ = compile_file("m.dl")
    edit(Path("s.dl"), "a;", "a, b;")
    with pytest.raises(delta.CompileError, match="%text has changed"):
        patch_procedure(module, "main")


def test_a_lexicon_is_not_read_to_patch_a_procedure(folder):
    Path("words.dl").write_text("dictionary(^a, ^b); {a}; end dictionary;")
    Path("m.dl").write_text('stream %text; name: a; end %text; include "words"; proc main; end main;')
    module, _ = compile_file("m.dl")
    Path("words.dl").write_text("no longer Delta")
    edit(Path("m.dl"), "main; end", 'main; find {^left...^right} -> print "found"; end')
    patched, _ = patch_procedure(module, "main")
    assert delta.Program(patched, Settings(), (), "m").run("a").printed == "found\n"


def test_patching_never_changes_the_module_given(sample):
    module, _ = compile_file(str(sample))
    before = to_bytes(module)
    edit(sample, "option length", "\noption length")
    assert to_bytes(add_entries(patch_procedure(module, "main")[0], "{so} => [z]")[0]) != before
    assert to_bytes(module) == before
