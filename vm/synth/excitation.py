"""The synthesizer's sources of sound: glottal pulses and turbulence noise."""

import math

import cython
from cython.cimports.libc.math import cos, exp, sin, sqrt

from vm.base.c_types import Int, Long, Reals

FULL_TURN = math.tau
NEPERS_PER_DB = 0.11512925464970229  # ln(10) / 20
NORMAL_DB = 60.0
PERCENT = 0.01
TILT_HZ = 3000.0
LEAST_TILT = 0.01  # In dB. Any less needs no filter.
NEGLIGIBLE = 1e-12
# Flutter is three slow waves with no common period. Each moves the pitch by this share for each percent.
FLUTTER_DEPTH = 0.0002
FAST_FLUTTER_HZ = 12.7
MIDDLE_FLUTTER_HZ = 7.1
SLOW_FLUTTER_HZ = 4.7
WANDER_SECONDS = 0.012  # Flutter is slow enough to be worked out only this often.
# Noise comes from a linear congruential generator of 30 bits.
NOISE_SEED = 1985
NOISE_FACTOR = 1664525
NOISE_INCREMENT = 1013904223
NOISE_MASK = 0x3FFFFFFF
NOISE_MIDDLE = (NOISE_MASK + 1) / 2
NOISE_RATE = 16000.0  # The sample rate at which its loudness is given.
# Noise is this much weaker while the glottis is shut.
SHUT_GLOTTIS_NOISE = 0.5


@cython.cfunc
def amplitude_of(decibels: float) -> float:
    """One at 60 dB, and nothing at 0 dB."""
    return exp((decibels - NORMAL_DB) * NEPERS_PER_DB) if decibels > 0.0 else 0.0


@cython.final
@cython.cclass
class Glottis:
    """The slope of the glottal flow, after Klatt and Klatt's (1990) cubic pulse.

    A period starts when the glottis shuts. That instant falls between samples, and the step it
    makes is spread over the two nearest, so that the pitch is exact and the voice is not rough.
    """

    rate: float
    seconds: float
    phase: float  # from 0 to 1 through a period
    step: float  # of the phase, for each sample
    open_quotient: float
    weak_strength: float  # of every other pulse
    opening: float  # the phase at which this period's glottis opens
    strength: float  # of this period's pulse
    wander: float
    wander_due: float
    tilt: float
    tilt_cosine: float
    smoothing: float
    smooth1: float
    smooth2: float

    def __init__(self, rate: Int) -> None:
        self.rate = rate
        self.tilt_cosine = cos(FULL_TURN * TILT_HZ / rate)
        self.wander = self.wander_due = 0.0
        self.seconds = self.step = self.tilt = self.smoothing = 0.0
        self.open_quotient = self.weak_strength = self.opening = self.strength = 1.0
        self.phase = self.smooth1 = self.smooth2 = 0.0

    @cython.cfunc
    def set_pitch(self, pitch: float, flutter: float) -> None:
        """Set the pitch in Hz, and the flutter about it in percent."""
        if flutter > 0.0:
            if self.seconds >= self.wander_due:
                angle: float = FULL_TURN * self.seconds
                self.wander = (
                    sin(FAST_FLUTTER_HZ * angle)
                    + sin(MIDDLE_FLUTTER_HZ * angle)
                    + sin(SLOW_FLUTTER_HZ * angle)
                )
                self.wander_due = self.seconds + WANDER_SECONDS
            pitch *= 1.0 + FLUTTER_DEPTH * flutter * self.wander
        self.step = pitch / self.rate

    @cython.cfunc
    def set_quality(self, open_percent: float, tilt: float, diplophonia: float) -> None:
        """Set the open share of a period, the loss in dB at TILT_HZ, and how weak every other pulse is."""
        self.open_quotient = PERCENT * open_percent
        self.weak_strength = 1.0 - PERCENT * diplophonia
        if tilt == self.tilt:
            return
        # Two equal one-pole low-pass filters share the loss at 3 kHz.
        self.tilt = tilt
        self.smoothing = 0.0
        if tilt > LEAST_TILT:
            loss: float = exp(tilt * NEPERS_PER_DB)
            half_sum: float = (loss - self.tilt_cosine) / (loss - 1.0)
            self.smoothing = half_sum - sqrt(half_sum * half_sum - 1.0)

    @cython.cfunc
    def start(self) -> None:
        """Begin voicing with the glottis about to open, so that voice onset times are exact."""
        self.phase = self.opening = 1.0 - self.open_quotient
        self.strength = 1.0
        self.smooth1 = self.smooth2 = 0.0

    @cython.cfunc
    @cython.boundscheck(False)
    def run(self, pulses: Reals, airflow: Reals, count: Int) -> None:
        """Write the pulses, and how strong noise should be at each sample."""
        phase: float = self.phase
        step: float = self.step
        opening: float = self.opening
        stretch: float = 1.0 / (1.0 - opening)
        strength: float = self.strength
        keep: float = self.smoothing
        admit: float = (1.0 - keep) * (1.0 - keep)
        smooth1: float = self.smooth1
        smooth2: float = self.smooth2
        i: Int
        for i in range(count):
            slope: float = 0.0
            if phase >= 1.0:
                phase -= 1.0
                early: float = max(0.0, 1.0 - phase / step)
                slope = -0.5 * strength * early * early
                strength = self.weak_strength if strength == 1.0 else 1.0
                opening = 1.0 - self.open_quotient
                stretch = 1.0 / self.open_quotient
            if phase > opening:
                x: float = (phase - opening) * stretch
                slope += strength * x * (2.0 - 3.0 * x)
                airflow[i] = 1.0
            else:
                airflow[i] = SHUT_GLOTTIS_NOISE
            phase += step
            if phase > 1.0:
                late: float = (phase - 1.0) / step
                slope += 0.5 * strength * late * late
            smooth1 = admit * slope + keep * smooth1
            smooth2 = smooth1 + keep * smooth2
            pulses[i] = smooth2
        self.phase, self.opening, self.strength = phase, opening, strength
        # A long shut phase would otherwise let these decay into denormal numbers.
        self.smooth1 = smooth1 if abs(smooth1) > NEGLIGIBLE else 0.0
        self.smooth2 = smooth2 if abs(smooth2) > NEGLIGIBLE else 0.0


@cython.final
@cython.cclass
class Turbulence:
    """Repeatable noise, flat up to a corner frequency and falling by 6 dB an octave above it."""

    state: Long
    keep: float
    scale: float
    last: float
    level: float

    def __init__(self, rate: Int, corner: float, loudness: float) -> None:
        self.state = NOISE_SEED + int(corner)
        self.keep = exp(-FULL_TURN * corner / rate)
        # The power in each Hz, and so the sound, is the same at any sample rate.
        self.scale = loudness * (1.0 - self.keep) * sqrt(rate / NOISE_RATE) / NOISE_MIDDLE
        self.last = self.level = 0.0

    @cython.cfunc
    @cython.boundscheck(False)
    def add(self, signal: Reals, start: Int, airflow: Reals, count: Int, level: float) -> None:
        """Add noise from `start` on, moving to `level` during the frame."""
        if level == 0.0 and self.level == 0.0:
            return
        state: Long = self.state
        keep: float = self.keep
        last: float = self.last
        gain: float = self.level * self.scale
        change: float = (level * self.scale - gain) / count
        i: Int
        for i in range(count):
            state = (state * NOISE_FACTOR + NOISE_INCREMENT) & NOISE_MASK
            white: float = state
            last = (white - NOISE_MIDDLE) + keep * last
            gain += change
            signal[start + i] += gain * airflow[i] * last
        self.state, self.last, self.level = state, last, level
