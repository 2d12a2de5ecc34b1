"""Load modules: their format, their listing, and the verifier."""

import struct
from array import array
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, SAMPLE

import delta
from delta.compiler.build import compile_file, compile_text
from delta.modules.assembler import assemble
from delta.modules.disassembler import instruction_text, listing
from delta.running.settings import Settings
from vm.base.errors import BadModule
from vm.base.limits import Limits
from vm.bytecode import opcodes as op
from vm.bytecode.dlo_file import FORMAT, from_bytes, to_bytes, with_checksum
from vm.bytecode.module import LINE_ROW

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def module():
    return compile_file(str(SAMPLE))[0]


def program(module):
    return delta.Program(module, Settings(limits=Limits(steps=20_000, sound=5)), (), "p.dlo")


def test_the_instructions_of_a_rule():
    module, _ = compile_text(
        "stream %text; name: a, b; end %text;"
        "proc main; {_^left a++ !^1 b} -> delete %text ^left...^1; end main;"
    )
    main = module.procedures[0]
    assert [" ".join(instruction_text(module, main, each).split()) for each in main.instructions()] == [
        "TRY @26",
        "ANCHOR ^left %text",
        "JUMP @9",
        "CHOICE @14",
        'NEXT_IS right "a"',
        "JUMP @7",
        "HERE ^1 right",
        'NEXT_IS right "b"',
        "COMMIT",
        "PUT %text ^left ^1",
        "RETURN true",
    ]


def test_builds_are_reproducible_and_a_listing_assembles_to_the_same_bytes(command, sample):
    for seed in "12":
        command("deltac", sample, "-o", f"{seed}.dlo", environment={"PYTHONHASHSEED": seed})
    command("deltac", "-S", sample, "-o", "p.dla")
    command("deltac", "p.dla")
    assert Path("1.dlo").read_bytes() == Path("2.dlo").read_bytes() == Path("p.dlo").read_bytes()


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.dl")), ids=lambda path: path.stem)
def test_every_example_survives_its_listing(path):
    module, _ = compile_file(str(path))
    assert to_bytes(assemble("".join(listing(module)), "a.dla")) == to_bytes(module)


def test_a_listing_can_be_edited(module):
    text = "".join(listing(module)).replace(":  TRY ", ':  PRINT "here" 1.5\n TRY ')
    result = program(assemble(text, "a.dla")).run("do rose")
    assert result.names("phoneme") == list("duroz") and result.printed.startswith("here 1.5\n")


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("COMMIT", "COMIT", "did you mean `COMMIT`"),
        ("JUMP            @", "JUMP @9999", "label"),
        (f".format {FORMAT}", "", "format"),
    ],
)
def test_mistakes_in_a_listing(module, old, new, message):
    with pytest.raises(delta.CompileError, match=rf"a.dla:\d+:\d+: error: .*{message}"):
        assemble("".join(listing(module)).replace(old, new), "a.dla")


@pytest.mark.parametrize("name", ["format-1.dlo", "format-1.dla"])
def test_files_of_format_1_still_run(name):
    result = delta.load(HERE / "released" / name).run("undo rose toe")
    assert result.names("phoneme") == list("undurozto") and len(result.audio()) == 9 * 800


@pytest.mark.parametrize("name", ["format-2.dlo", "format-2.dla"])
def test_files_of_format_2_still_run(name):
    result = delta.load(HERE / "released" / name).run("pánpanchi tapi")
    assert result.text("sound") == "pám.bán.ji: ta.ta.pi:"


def test_running_a_module_imports_no_compiler_and_no_numpy(command, sample):
    command("deltac", sample)
    imported = command(
        "deltarun", "p.dlo", "--stream", "phoneme", stdin="do\n", environment={"PYTHONPROFILEIMPORTTIME": "1"}
    ).stderr
    names = {line.rpartition("|")[2].strip() for line in imported.splitlines()}
    assert "vm.bytecode.module" in names and not names & {"ply", "attrs", "numpy", "delta.compiler"}


def test_a_newer_format_is_refused_by_name(module):
    data = to_bytes(module)
    with pytest.raises(BadModule, match=f"format {FORMAT + 1}, from a newer Delta"):
        from_bytes(data[:8] + struct.pack("<I", FORMAT + 1) + data[12:])


def test_any_damage_is_refused(module):
    data = to_bytes(module)
    for at in range(0, len(data), 97):
        for damaged in data[:at], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]:
            with pytest.raises(BadModule):
                from_bytes(damaged)


@pytest.mark.parametrize(
    "code, reason",
    [
        ([op.JUMP, 1], "a jump to no instruction"),
        ([op.JUMP], "cut short"),
        ([9999], "unknown instruction"),
        ([op.COMMIT], "no proper end"),
        ([op.RETURN, 500], "does not exist"),
        ([op.RETURN, 0], "wrong kind"),
        ([op.POINT, ~0, ~1, op.FAIL], "wrong kind"),
        ([op.ANCHOR, ~0, 30, op.FAIL], "out of range"),
        ([op.NEXT_IN, 0, 7, op.FAIL], "past its data"),
        ([op.CALL, 0, 0, 0, ~3, 0, op.FAIL], "wrong number of arguments"),
    ],
)
def test_the_verifier_refuses_bad_code_under_a_good_checksum(module, code, reason):
    bad, number = module.copy(), module.procedure_index("strip")
    old = bad.procedures[number]
    bad.procedures[number] = old._replace(code=array("i", code), lines=old.lines[:LINE_ROW])
    with pytest.raises(delta.DeltaError, match=rf"p.dlo: error: .*strip\+\d+ has .*{reason}"):
        program(from_bytes(to_bytes(bad)))


@settings(max_examples=300)
@given(st.data())
def test_an_altered_module_runs_or_gives_an_error(module, data):
    altered = bytearray(to_bytes(module))
    words = (len(altered) - 20 - struct.unpack_from("<I", altered, 16)[0]) // 4
    for _ in range(2):
        struct.pack_into(
            "<i",
            altered,
            len(altered) - 4 * data.draw(st.integers(1, words)),
            data.draw(st.integers(-9, 110)),
        )
    try:
        assert program(from_bytes(with_checksum(bytes(altered)))).run("undo son").input == "undo son"
    except delta.DeltaError as error:
        assert "error: " in str(error)
