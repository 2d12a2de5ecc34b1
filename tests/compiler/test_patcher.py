import re
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, SAMPLE

import delta
from delta.base import source_paths
from delta.compiler.build import compile_file
from delta.patching.patcher import patch_dictionary, patch_procedure
from delta.patching.user_dictionaries import add_entries, lay_over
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


@pytest.mark.parametrize(
    "text",
    [
        "so => [z o]; -- end dictionary;",
        "d end so;  so => [z o];",
        "dictionary(^a, ^b); so => [z o]; end dictionary;",
        "dictionary(^a, ^b);\nso => [z o];\nend -- of the entries\n dictionary;",
    ],
)
def test_a_user_dictionary_is_bare_entries_or_whole_blocks(sample, text):
    Path("mine.dl").write_text(text)
    module, _ = lay_over(compile_file(str(sample))[0], "mine.dl")
    assert delta.Program(module, Settings(), (), "p").run("so").names("phoneme") == ["z", "o"]


def test_a_typed_entry_may_end_in_a_comment(sample):
    module, _ = add_entries(compile_file(str(sample))[0], "so => [z o] -- voiced;")
    assert delta.Program(module, Settings(), (), "p").run("so").names("phoneme") == ["z", "o"]


LIBRARY = {
    "lib.dl": 'include "parts";',
    "parts.dl": 'stream %text; name: a; end %text; const word = "old"; proc say; print word; end say;',
}
NEWER_LIBRARIES = [
    {"parts.dl": LIBRARY["parts.dl"].replace("; ", ";\n  ").replace("print word", "print word, 2")},
    {"parts.dl": LIBRARY["parts.dl"].replace('"old"', '"new"')},
    {"parts.dl": LIBRARY["parts.dl"].replace('const word = "old";', "")},
    {"parts.dl": LIBRARY["parts.dl"].replace("name: a", "name: b, a")},
    {"lib.dl": 'include "parts"; include "more";', "more.dl": ""},
]


@pytest.fixture
def library(folder, monkeypatch):
    """Writes files to a standard library of the test's own, which m.dl includes."""
    root = folder.resolve() / "library"
    root.mkdir()
    monkeypatch.setattr(source_paths, "LIBRARY", str(root))
    monkeypatch.setattr(source_paths, "LIBRARY_ROOTS", (str(root),))

    def write(files):
        for name, text in files.items():
            (root / name).write_text(text)

    write(LIBRARY)
    Path("m.dl").write_text('include "lib"; proc main; say(); end main;')
    return write


def printed(module):
    return delta.Program(module, Settings(), (), "m").run("a").printed


@pytest.mark.parametrize("newer", NEWER_LIBRARIES)
def test_a_program_is_patched_against_the_library_that_it_was_compiled_with(library, newer):
    module, _ = compile_file("m.dl")
    library(newer)
    edit(Path("m.dl"), "end main;", "find {^left...^right}; end main; proc more; print word; end more;")
    edit(Path("m.dl"), "say();", "say(); more();")
    for _ in range(2):
        module, _ = patch_procedure(module, "main")
    module, _ = add_entries(module, "a -> say()")
    assert printed(module) == "old\nold\nold\n"
    edit(Path("m.dl"), "more();", "mroe();")
    with pytest.raises(delta.CompileError, match="no procedure or function `mroe`"):
        patch_procedure(module, "main")


def test_what_needs_a_library_that_has_changed_is_refused(library):
    module, _ = compile_file("m.dl")
    library(NEWER_LIBRARIES[1])
    module, _ = patch_procedure(module, "main")
    for patch in lambda: patch_procedure(module, "say"), lambda: patch_dictionary(module):
        with pytest.raises(delta.CompileError, match="`word` has changed"):
            patch()


def test_a_patch_may_use_what_the_library_has_gained(library):
    module, _ = compile_file("m.dl")
    library({"parts.dl": LIBRARY["parts.dl"] + 'const sign = "!"; proc shout; print word + sign; end shout;'})
    edit(Path("m.dl"), "say();", "shout();")
    assert printed(patch_procedure(module, "main")[0]) == "old!\n"


def test_a_patch_keeps_the_programs_names_apart_from_the_librarys(folder, command):
    source = (ROOT / "tests/programs/text/library-names.dl").read_text(encoding="utf-8")
    Path("p.dl").write_text(source, encoding="utf-8")
    command("deltac", "p.dl")
    Path("p.dl").write_text(source.replace("require {_^a @integer};", "require ~{_^a @integer};"), "utf-8")
    for name in "cardinal", "read-number":
        command("deltapatch", name, "p.dlo")
    command("deltac", "-S", "p.dlo", "-o", "p.dla")
    assert command("deltarun", "p.dla", stdin="$2000000").stdout.startswith(
        "dos millones de pesos\ntrue none"
    )
