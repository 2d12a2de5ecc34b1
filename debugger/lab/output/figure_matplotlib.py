"""Draws a picture with matplotlib. Lengths are in points, so that a page can lay its own marks over it."""

import base64
import functools
import io
import logging
import re
import warnings
from typing import Any, NamedTuple

import matplotlib
import numpy
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

from debugger.lab.analysis.program_under_study import shortened
from debugger.lab.output.figure_model import Picture, Values
from delta.base.terminal import width_of
from vm.base.strings import graphemes
from vm.synth.parameters import FRAME_MS

POINTS_PER_INCH = 72
PIXELS_PER_POINT = 2
POINTS_PER_MS, POINTS_PER_CHARACTER = 0.4, 7.0
NARROWEST, WIDEST = 480, 8000
RIGHT_MARGIN, TITLE_HEIGHT, AXIS_HEIGHT, SPACING = 24, 26, 32, 6
WAVE_HEIGHT, SPECTROGRAM_HEIGHT, TRACK_HEIGHT, TIER_HEIGHT = 46, 160, 48, 18
FONT_SIZE, SMALLEST_FONT = 9.0, 6.5
WINDOW_MS, TOP_HZ, RANGE_DB, PRE_EMPHASIS = (
    5.0,
    6000,
    58,
    0.94,
)  # A wide-band spectrogram, which shows formants.
MOST_COLUMNS = 6000
SILENT_DB = 45  # Below the loudest frame. Formants are not drawn in silence.
INK, FAINT, RULED, PITCH = "#1f2933", "#616e7c", "#b8c2cc", "#1d66c1"
FORMANT_COLOURS = ("#e0301e", "#f08c00", "#12a150", "#8b46c9", "#00a0b0")
TIER_COLOURS = ("#f2f5f8", "#e4edf8")
_FREQUENCY = re.compile(r"F([1-6]|N[PZ])")
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "delta",
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": FONT_SIZE,
    "axes.edgecolor": RULED,
    "axes.linewidth": 0.6,
    "text.color": INK,
    **dict.fromkeys(["xtick.color", "ytick.color", "axes.labelcolor"], FAINT),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize"], 7.5),
}


class Drawing(NamedTuple):
    data: bytes
    width: float
    height: float
    left: float  # Where the time axis starts and ends.
    right: float
    top: float  # Where the first panel starts.
    tiers_top: float
    tier_height: float
    lacks_glyphs: bool


def spectrogram(samples: Any, rate: int, columns: int) -> Values:
    """Decibels below the strongest point, in rows from 0 Hz to half the rate."""
    size = round(2 * WINDOW_MS * rate / 1000)
    signal = numpy.pad(samples.astype(numpy.float32), size // 2 + 1)
    signal = signal[1:] - PRE_EMPHASIS * signal[:-1]
    starts = ((numpy.arange(columns) + 0.5) * len(samples) / columns).astype(int)
    window = numpy.exp(-12 * numpy.linspace(-1, 1, size) ** 2 / 2)
    frames = numpy.lib.stride_tricks.sliding_window_view(signal, size)[starts] * window
    power = numpy.abs(numpy.fft.rfft(frames, 2 * size)).T ** 2
    levels: Values = 10 * numpy.log10(numpy.maximum(power / max(power.max(), 1.0), 1e-12))
    return levels


def _is_audible(picture: Picture, frames: int) -> Any:
    starts = numpy.minimum(
        (numpy.arange(frames) * FRAME_MS * picture.rate / 1000).astype(int), len(picture.samples) - 1
    )
    peaks = numpy.maximum.reduceat(numpy.abs(picture.samples.astype(float)), starts)
    around = numpy.maximum(
        peaks, numpy.maximum(numpy.roll(peaks, 1), numpy.roll(peaks, -1))
    )  # Between pulses.
    return around > peaks.max() * 10 ** (-SILENT_DB / 20)


def _waveform(axes: Axes, picture: Picture, pixels: int) -> None:
    starts = numpy.unique(numpy.linspace(0, len(picture.samples), pixels, endpoint=False).astype(int))
    low, high = (
        each.reduceat(picture.samples, starts).astype(float) for each in (numpy.minimum, numpy.maximum)
    )
    axes.fill_between(starts * 1000 / picture.rate, low, high, color=INK, linewidth=0.3, rasterized=True)
    reach = 1.05 * max(1.0, high.max(), -low.min())
    axes.set(ylim=(-reach, reach), yticks=[])


def _spectrogram(axes: Axes, picture: Picture, pixels: int, names: list[str]) -> None:
    top = min(TOP_HZ, picture.rate / 2)
    levels = spectrogram(picture.samples, picture.rate, min(pixels, MOST_COLUMNS))
    rows = round(len(levels) * top / (picture.rate / 2))
    extent = (0, 1000 * len(picture.samples) / picture.rate, 0, top / 1000)
    axes.imshow(
        levels[:rows],
        "Greys",
        vmin=-RANGE_DB,
        vmax=0,
        origin="lower",
        aspect="auto",
        extent=extent,
        interpolation="bilinear",
    )
    for index, name in enumerate(names):
        values, colour = picture.tracks[name] / 1000, FORMANT_COLOURS[index % len(FORMANT_COLOURS)]
        heard = numpy.where(_is_audible(picture, len(values)), values, numpy.nan)
        axes.plot(numpy.arange(len(values)) * FRAME_MS, heard, color=colour, linewidth=1.0)
        height = min(float(numpy.median(values)), top / 1000)
        axes.text(
            1, height, f" {name}", color=colour, va="center", size=8, transform=axes.get_yaxis_transform()
        )
    axes.set(ylim=(0, top / 1000), ylabel="kHz")


def _track(axes: Axes, picture: Picture, name: str) -> None:
    values = picture.tracks[name]
    times = numpy.arange(len(values)) * FRAME_MS
    if name == "F0" and picture.voicing is not None:
        axes.plot(times, values, color=PITCH, linewidth=0.6, alpha=0.3)
        values = numpy.where(picture.voicing > 0, values, numpy.nan)
    axes.plot(times, values, color=PITCH, linewidth=1.5)
    axes.margins(y=0.18)
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.set_ylabel("F0 (Hz)" if name == "F0" else name)


@functools.lru_cache(4096)
def _ems(text: str) -> float:
    """A wide character may be missing from this font, and drawn from another."""
    width = text_to_path.get_text_width_height_descent(text, FontProperties(size=100), False)[0]
    return max(width / 100, width_of(text) - len(text) and width_of(text) / 2)


def _fitted(label: str, room: float) -> tuple[str, float]:
    """A label that does not fit its box is made smaller, and then shorter."""
    size = min(FONT_SIZE, room / max(0.1, _ems(label)))
    if size >= SMALLEST_FONT:
        return label, size
    letters = graphemes(label)
    count = int(len(letters) * size / SMALLEST_FONT)
    return "".join(letters[: count - 1]) + "…" if count > 5 else "".join(letters[:count]), SMALLEST_FONT


def _tiers(axes: Axes, picture: Picture, scale: float) -> None:
    for level, tier in enumerate(picture.tiers):
        corners = [
            [(b.start, level), (b.end, level), (b.end, level + 1), (b.start, level + 1)] for b in tier.boxes
        ]
        axes.add_collection(
            PolyCollection(corners, facecolors=TIER_COLOURS[level % 2], edgecolors=RULED, linewidths=0.6)
        )
        for box in tier.boxes:
            label, size = _fitted(box.label, max(0, (box.end - box.start) * scale - 2))
            if label:
                axes.text(
                    (box.start + box.end) / 2, level + 0.68, label, size=size, ha="center", va="baseline"
                )
    axes.set_ylim(len(picture.tiers), 0)
    axes.set_yticks(
        [level + 0.5 for level in range(len(picture.tiers))], [tier.title for tier in picture.tiers]
    )
    axes.tick_params("y", length=0, labelsize=8.5)
    if picture.is_timed:
        axes.xaxis.set_major_locator(
            MaxNLocator(max(4, int(picture.length * scale / 70)), steps=[1, 2, 5, 10])
        )
        axes.set_xlabel("ms", labelpad=2)
    else:
        axes.set_xticks([])


def _guides(axes: Axes, picture: Picture) -> None:
    """The boundaries of the phonemes, or of the last tier, carried up through the sound."""
    tier = next((each for each in picture.tiers if each.title.split(".")[0] == "%phoneme"), picture.tiers[-1])
    lines = [[(x, 0), (x, 1)] for x in sorted({edge for box in tier.boxes for edge in box[:2]})]
    style: dict[str, Any] = {"colors": PITCH, "linewidths": 0.4, "alpha": 0.35, "linestyles": (0, (3, 3))}
    axes.add_collection(LineCollection(lines, transform=axes.get_xaxis_transform(), **style), autolim=False)


def with_small_rasters(svg: bytes) -> bytes:
    """The spectrogram takes a tenth of the room as a JPEG. Pillow comes with matplotlib."""
    from PIL import Image

    def smaller(found: re.Match[bytes]) -> bytes:
        image, data = Image.open(io.BytesIO(base64.b64decode(found[1]))).convert("RGBA"), io.BytesIO()
        white = Image.new("RGBA", image.size, "white")
        Image.alpha_composite(white, image).convert("L").save(data, "JPEG", quality=70)
        return b'<image xlink:href="data:image/jpeg;base64,' + base64.b64encode(data.getvalue()) + b'"'

    return re.sub(rb'<image xlink:href="data:image/png;base64,([^"]*)"', smaller, svg)


def draw(picture: Picture, form: str, width: float | None = None, has_title: bool = True) -> Drawing:
    has_sound = len(picture.samples) > 0
    overlaid = [name for name in picture.tracks if has_sound and _FREQUENCY.fullmatch(name)]
    separate = [name for name in picture.tracks if name not in overlaid]
    left = max(44, 10 + 5.6 * max(width_of(tier.title) for tier in picture.tiers))
    natural = (
        left + RIGHT_MARGIN + picture.length * (POINTS_PER_MS if picture.is_timed else POINTS_PER_CHARACTER)
    )
    width = round(width or min(WIDEST, max(NARROWEST if picture.is_timed else 200, natural)))
    left = min(left, width / 2)
    span, top = width - left - RIGHT_MARGIN, TITLE_HEIGHT if has_title else SPACING
    heights = [WAVE_HEIGHT, SPECTROGRAM_HEIGHT] * has_sound + [TRACK_HEIGHT] * len(separate)
    heights.append(TIER_HEIGHT * len(picture.tiers))
    tops = [top + sum(heights[:at]) + SPACING * at for at in range(len(heights))]
    height = tops[-1] + heights[-1] + (AXIS_HEIGHT if picture.is_timed else 2 * SPACING)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = Figure(
            (width / POINTS_PER_INCH, height / POINTS_PER_INCH), POINTS_PER_INCH * PIXELS_PER_POINT
        )
        panels = [
            figure.add_axes(
                (left / width, 1 - (y + each) / height, span / width, each / height), xlim=(0, picture.length)
            )
            for y, each in zip(tops, heights, strict=True)
        ]
        if has_sound:
            _waveform(panels[0], picture, int(span * PIXELS_PER_POINT))
            _spectrogram(panels[1], picture, int(span * PIXELS_PER_POINT), overlaid)
        for axes, name in zip(panels[2 * has_sound : -1], separate, strict=True):
            _track(axes, picture, name)
        for axes in panels[:-1]:
            axes.set(xticks=[], xlim=(0, picture.length))
            _guides(axes, picture)
        _tiers(panels[-1], picture, span / picture.length)
        if has_title:
            figure.text(
                left / width, 1 - 17 / height, shortened(picture.title, max(8, int(span / 6.5))), size=11
            )
        data = io.BytesIO()
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
        figure.savefig(data, format=form, metadata=undated, facecolor="white")
    lacks_glyphs = any("missing from" in str(each.message) for each in caught)
    return Drawing(
        data.getvalue(), width, height, left, left + span, top, tops[-1], TIER_HEIGHT, lacks_glyphs
    )
