"""deltalab plot and report. The report is tried in Chromium, where that and playwright are installed."""

import shutil
import sys
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import numpy
import pytest
from workbench import VOWELS, lab, place
from written import STRESS, TONES

pytest.importorskip("matplotlib")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def svg_texts(*arguments, **files):
    assert lab("plot", *arguments, "-o", "p.svg", **files).status == 0
    nodes = ElementTree.parse("p.svg").iter("{http://www.w3.org/2000/svg}text")
    return {node.text.strip(): float(node.get("x", 0)) for node in nodes}


def test_tiers_stand_on_the_time_axis():
    texts = svg_texts("v.dl", "aii", v_dl=VOWELS)
    assert {"%text", "%phoneme", "F0 (Hz)", "F1", "F2", "kHz", "ms"} <= texts.keys()
    assert texts["iy"] == texts["i"] == pytest.approx((texts["400"] + texts["600"]) / 2)
    assert texts["aa"] == texts["a"] == pytest.approx(texts["200"] - (texts["400"] - texts["200"]) / 2)


def test_streams_fields_and_tracks_can_be_chosen():
    texts = svg_texts("v.dl", "ai", "--stream", "phoneme.f2", "--track", "AV", v_dl=VOWELS)
    assert {"%phoneme.f2", "2300", "AV"} <= texts.keys() and not {"%text", "F1"} & texts.keys()
    assert "did you mean `F1`" in lab("plot", "v.dl", "a", "--track", "f1", "-o", "p.png").err


def test_text_stays_text_in_a_picture():
    text = r"a $\bad{$ <b>&amp;</b>"
    assert text in svg_texts("v.dl", text, v_dl=VOWELS)
    assert r"a\x01" in svg_texts("v.dl", "a\x01")


def test_a_program_without_time_has_its_streams_drawn():
    texts = svg_texts("toy.dl", "chat")
    assert texts["c"] < texts["sh"] < texts["h"] and "ms" not in texts


def test_a_png_has_the_width_asked_for():
    lab("plot", "v.dl", "a", "-o", "p.png", "--width", "640", v_dl=VOWELS)
    data = Path("p.png").read_bytes()
    assert data.startswith(b"\x89PNG") and int.from_bytes(data[16:20]) == 640


def test_the_spectrogram_shows_a_tone_at_its_frequency_and_time():
    from debugger.lab.output.figure_matplotlib import spectrogram

    tone = 10000 * numpy.sin(2 * numpy.pi * 2000 * numpy.arange(8000) / 16000)
    levels = spectrogram(numpy.concatenate([numpy.zeros(8000), tone]), 16000, 10)
    assert levels[:, 7].argmax() / (len(levels) - 1) == 2000 / 8000
    assert levels[:, :5].max() < -100 and levels[:, 5:].max(axis=0).min() > -1


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    ran = lab("plot", "v.dl", "a", "-o", "p.png", v_dl=VOWELS)
    assert ran.status == 1 and "extra `plot`" in ran.err and not Path("p.png").exists()
    ran = lab("report", "v.dl", "w.txt", "-o", "r.html", w_txt="a")
    assert ran.status == 0 and "extra `plot`" in ran.err and "audio/wav" in Path("r.html").read_text("utf-8")


def test_a_failure_leaves_the_old_file(tmp_path):
    ran = lab("report", "toy.dl", "w.txt", "absent.txt", "-o", "r.html", w_txt="cat", r_html="old")
    assert ran.status == 1 and Path("r.html").read_text() == "old"
    assert not list(tmp_path.glob(".*"))
    assert lab("plot", "toy.dl", "cat", "-o", "p.gif").status == 2


def test_a_long_input_is_cut_short_aloud():
    ran = lab("report", "toy.dl", "w.txt", "-o", "r.html", "--top", "2", w_txt="cat\n" * 5)
    assert "first 2 of 5" in ran.err and Path("r.html").read_text("utf-8").count('class="utterance"') == 2


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_report_in_a_browser(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    markup = 'a </script><img src=x onerror="document.title=1"> <!-- &amp;'
    assert lab("report", "v.dl", "w.txt", "-o", "r.html", v_dl=VOWELS, w_txt=f"aia\n{markup}\n").status == 0
    problems, requests = [], []
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET_FLAGS).new_page()
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "r.html").as_uri())
        expect, inspector = playwright.expect, page.locator("#inspector")

        page.get_by_label("%phoneme aa").first.click()
        expect(inspector.locator("code")).to_have_text("a -> aa;")
        expect(inspector.locator(".comment")).to_have_text("father <b>")
        expect(inspector).to_contain_text(place("a -> aa", VOWELS, "v.dl"))
        expect(page.locator("#delta .kin")).to_have_count(2)
        page.keyboard.press("ArrowRight")
        expect(inspector).to_contain_text("200–400 ms")
        inspector.get_by_text("Listen").click()
        page.locator('.picture button[title="%text i"]').click()
        expect(inspector).to_contain_text("This comes from the input.")

        expect(page.locator("audio")).to_have_js_property("duration", 0.6)
        expect(page.locator(".picture img")).not_to_have_js_property("naturalWidth", 0)
        page.locator("nav li button").last.click()
        expect(page.locator("h2")).to_have_text(markup)
        expect(page.locator("img")).to_have_count(1)
    assert not problems
    assert [url for url in requests if not url.startswith("data:")] == [(tmp_path / "r.html").as_uri()]


def test_marks_that_are_not_shared_are_plotted_apart():
    texts = svg_texts("t.dl", "ab", t_dl=TONES)
    assert texts["a"] != texts["L"] and texts["b"] != texts["H"]


def test_a_picture_has_tokens_as_they_are_written():
    assert "ˈi" in svg_texts("s.dl", "kit", s_dl=STRESS)
