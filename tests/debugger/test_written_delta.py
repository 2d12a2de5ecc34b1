"""The debugger shows tokens as they are written, and draws only shared marks in line."""

import pytest
from debugging import Debugger
from written import GAPS, STRESS, TONES

from debugger.console.colours import Painter

pytestmark = pytest.mark.usefixtures("folder")


def test_tokens_have_their_labels():
    debug = Debugger(STRESS, "kˈaka")
    debug("go")
    assert debug("print delta").splitlines() == ["%text    |k|ˈa|k|a |", "%phoneme |k|ˈa|g|aa|"]
    assert "%phoneme ˈa (voiced, stressed)" in debug("tokens %phoneme")


def test_marks_that_are_not_shared_are_drawn_apart():
    debug = Debugger(TONES, "ab")
    debug("go")
    assert debug("print delta").splitlines() == ["%text |a|b |", "%tone |L |H|"]


def test_a_token_named_gap_is_quoted_and_not_dimmed():
    debug = Debugger(GAPS, "ab")
    debug("go")
    assert debug("print delta %word") == "%word |'GAP'|GAP|\n"
    painted = Painter(has_colour=True).table("%word |'GAP'|GAP|")
    assert "'GAP'" in painted and "\x1b[2mGAP" in painted
