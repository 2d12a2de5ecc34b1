"""deltalab why: derivations, and what became of a rule."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import Program
from workbench import TOY, lab, place


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def program(rules, options="", main="r();"):
    return (
        "stream %text; name: a, b, c, x, y, ' '; kind: vowel(a); end %text;\n"
        f"rules r %text {options};\n{rules}\nend r;\nproc main; {main} end main;\n"
    )


def outcome(text, rule, source=TOY, *flags):
    [record] = lab("why", "toy.dl", text, "--rule", rule, "--json", *flags, toy_dl=source).json["rules"]
    return record


def verdicts(*arguments):
    return [(each["at"], each["verdict"]) for each in outcome(*arguments)["attempts"]]


def test_each_step_has_its_rule_and_each_token_its_steps():
    ran = lab("why", "toy.dl", "chat")
    assert ran.out.splitlines()[0].split(None, 6) == [
        *("1", "%phoneme", "ch", "→", "sh"),
        place("c h ->"),
        "c h -> sh;",
    ]
    assert "a: stress → 1" in ran.out
    assert "|sh¹|a²˒⁴|t³|" in ran.out


def test_a_rewritten_token_keeps_its_history_and_an_inserted_one_starts_its_own():
    record = lab("why", "toy.dl", "nsad", "--json").json
    rules = {each["step"]: each["rule"] for each in record["steps"]}
    assert [(each["name"], [rules[n] for n in each["steps"]]) for each in record["streams"]["phoneme"]] == [
        ("n", ["n -> n;"]),
        ("t", ["0 -> t / n _ s;"]),
        ("s", ["s -> s;"]),
        ("a", ["a -> a;", "[_^b t] -> mark [(stress: 1)] ^a...^b;"]),
        ("t", ["d -> d;", "d -> t / _ #;"]),
    ]


@pytest.mark.parametrize("options", ["", "leftward"])
def test_an_insertion_beside_a_token_of_the_same_name_is_a_step(options):
    steps = lab("why", "toy.dl", "aa", "--json", toy_dl=program("0 -> a / a _ a;", options)).json["steps"]
    assert [each["change"] for each in steps] == ["∅ → a"]


def test_entries_are_named_in_dictionaries_and_in_word_lists():
    assert lab("why", "toy.dl", "coup", "--json").json["steps"][0]["place"] == place("{coup}")
    ran = lab("why", "toy.dl", "cat", "--dictionary", "my.tsv", "--json", my_tsv="hi\th i\ncat\ts o\n")
    assert [(each["place"], each["rule"]) for each in ran.json["steps"]] == [("my.tsv:2", "cat s o")]


def test_what_a_failed_test_undid_is_no_step():
    source = program("a -> b;", main="trial() | other(); ") + (
        "proc trial; r(); fail; end trial;\nproc other; insert {c} ^left...^right; end other;"
    )
    steps = lab("why", "toy.dl", "a", "--json", toy_dl=source).json["steps"]
    assert [each["change"] for each in steps] == ["a → c"]
    assert verdicts("a", "3", source) == [
        ("[a]", "it applied, but a test around it then failed, which undid that")
    ]


def test_the_item_that_failed_is_named_and_underlined():
    assert verdicts("cat cent", "soft") == [
        ("[c]at", "the right context needs `{e | i}`, but finds `a`"),
        ("[c]ent", "it applied"),
    ]
    *_, line, carets = lab("why", "toy.dl", "cat", "--rule", "letters.soft").out.splitlines()
    assert line[carets.index("^") : len(carets)] == "{e | i}"


@pytest.mark.parametrize(
    ("rule", "text", "verdict"),
    [
        ("b -> x / (vowel) _;", "cb", "the left context needs `(vowel)`, but finds `c`"),
        ("b -> x / a _;", "b", "the left context needs `a`, but finds the start of the utterance"),
        ("b -> x / _ c** a #;", "bccax", "the right context needs `#`, but finds `x`"),
        ("a b c -> x;", "cabx", "the focus needs `c`, but finds `x`"),
        ("b -> x / _ [' a '];", "ba", "the right context is blocked, since what `[' a ']` forbids is there"),
        ("b -> x, when (1 > 2);", "b", "the condition `when (1 > 2)` is false"),
        ("0 -> x / a _ b;", "cac", "the right context needs `b`, but finds `c`"),
    ],
)
@pytest.mark.parametrize("options", ["", "each", "longest"])
def test_failures_are_explained(rule, text, verdict, options):
    found = verdicts(text, "4", program(f"y -> y;\n{rule}", options))
    assert [each[1] for each in found] == [verdict]


@pytest.mark.parametrize(
    ("rule", "verdict"),
    [
        ("b -> x / a _;", "the left context needs `a`, but finds the start of the word"),
        ("b -> x / _ a;", "the right context needs `a`, but finds the end of the word"),
        ("b -> x / _ ();", "the right context needs `()`, but the word has no more on that side"),
    ],
)
def test_a_program_with_no_main_is_told_of_the_ends_of_words(rule, verdict):
    source = f"stream %text; name: a, b, x; end %text;\nrules r; {rule} end r;"
    assert verdicts("a b a", "2", source) == [("[b]", verdict)]


def test_contexts_keep_their_sides_in_a_leftward_block():
    source = program("b -> x / a _ c;", "leftward")
    assert verdicts("cbc abx", "3", source) == [
        ("a[b]x", "the right context needs `c`, but finds `x`"),
        ("c[b]c", "the left context needs `a`, but finds `c`"),
    ]


def test_the_rule_or_entry_that_took_the_place_is_named():
    def taker(text, fragment):
        [attempt] = outcome(text, place(fragment))["attempts"]
        return attempt["taken_by"]

    assert taker("cat", "c -> t") == place("c -> k")
    assert taker("chat", "h -> h;") == place("c h ->")  # The scan never stops inside another's focus.
    assert taker("coup", "c -> k") == place("{coup}")
    [(_, verdict)] = verdicts("ab", "3", program("a -> x;\na b -> y;", "longest"))
    assert verdict.startswith("it matches, but a rule with a longer focus took the place: toy.dl:4")


def test_conclusions():
    assert "matches nowhere" in outcome("hat", "soft")["conclusion"]
    assert "never tried" in outcome("a", "3", program("a -> b;", main="(1 > 2) -> r();"))["conclusion"]
    assert outcome("cat", place("{coup}"))["conclusion"].startswith("No `find` looked up")
    assert outcome("coup", place("{coup}"))["conclusion"] == "It was used."
    assert outcome("asa", place("s -> z"), TOY, "-D", "voicing=1")["conclusion"] == "It applied once."


def test_a_statement_has_its_test_explained():
    assert verdicts("tan", place("[_^b t]")) == [("t a [] n", "the pattern needs `t`, but finds `n`")]


@pytest.mark.parametrize(
    ("rule", "message"),
    [("toy.dl:2", "the nearest is at line 13"), ("toi.dl:18", "did you mean `toy.dl`"), ("sotf", "`soft`")],
)
def test_a_wrong_place_is_misuse(rule, message):
    ran = lab("why", "toy.dl", "cat", "--rule", rule)
    assert ran.status == 2 and message in ran.err


def test_a_run_time_error_comes_after_the_steps_that_led_to_it():
    ran = lab("why", "toy.dl", "a", toy_dl=program("a -> b;", main='r(); error("no good");'))
    assert ran.status == 1 and "a → b" in ran.out and "no good" in ran.err


def test_a_module_without_its_source_still_gives_places(tmp_path):
    from delta.modules.module_files import translate, write_module

    (tmp_path / "gone.dl").write_text(TOY, encoding="utf-8")
    write_module(translate("gone.dl")[0], "gone.dlo")
    (tmp_path / "gone.dl").unlink()
    ran = lab("why", "gone.dlo", "cat", "--rule", "soft")
    assert place("c -> k", name="gone.dl") in ran.out and "but finds `a`" in ran.out


ITEMS = st.lists(st.sampled_from(["a", "b", "(vowel)", "{b | c}", "c?", "#"]), max_size=2).map(" ".join)
RULES = st.builds(
    "{} -> {} / {} _ {};".format,
    st.sampled_from(["a", "b", "a b", "0"]),
    st.sampled_from(["x", "x y", "a"]),
    ITEMS,
    ITEMS,
)


@settings(max_examples=40, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.lists(RULES, min_size=1, max_size=3),
    st.sampled_from(["", "leftward", "each"]),
    st.text("abc", min_size=1, max_size=5),
)
def test_probing_agrees_with_the_run_and_does_not_disturb_it(rules, options, text):
    source = program("\n".join(rules), options)
    flags = [part for at in range(len(rules)) for part in ("--rule", str(at + 3))]
    record = lab("why", "toy.dl", text, "--json", *flags, toy_dl=source).json
    plain = [each.name for each in Program(source).run(text).streams["text"]]
    assert [each["name"] for each in record["streams"]["text"]] == plain
    for rule in record["rules"]:
        applied = any(step["place"] == rule["place"] for step in record["steps"])
        assert applied == any(each["verdict"] == "it applied" for each in rule["attempts"])
