"""Where sound goes: a file, a pipe or a loudspeaker. Each is a context that gives a `write` for samples."""

import contextlib
import os
import struct
import sys
from array import array
from collections.abc import Callable, Iterator
from typing import BinaryIO

from delta.base.errors import DeltaError, UsageError, file_error
from delta.speech.render import SAMPLE_BYTES
from vm.base.text_files import atomic_file

Write = Callable[[bytes], object]
UNKNOWN_LENGTH = 0x7FFFF000  # What readers take to mean that a WAV goes on until its pipe closes.
WRITE_BYTES = 1 << 17  # Each write through soundfile costs several system calls.
_FORMAT_OF_ENDING = {"AIF": "AIFF", "SND": "AU", "OGA": "OGG"}


def wav_header(rate: int, length: int = UNKNOWN_LENGTH) -> bytes:
    form = struct.pack("<IHHIIHH", 16, 1, 1, rate, rate * SAMPLE_BYTES, SAMPLE_BYTES, 8 * SAMPLE_BYTES)
    return b"RIFF" + struct.pack("<I", length + 36) + b"WAVEfmt " + form + b"data" + struct.pack("<I", length)


def little_endian(samples: bytes) -> bytes:
    if sys.byteorder == "little":
        return samples
    swapped = array("h", samples)
    swapped.byteswap()
    return swapped.tobytes()


@contextlib.contextmanager
def wav_stream(file: BinaryIO, rate: int) -> Iterator[Write]:
    """libsndfile will not write WAV to a pipe, so this writes the header itself."""

    def write(samples: bytes) -> None:
        file.write(little_endian(samples))
        file.flush()

    start = file.tell() if file.seekable() else None
    file.write(wav_header(rate))
    yield write
    file.flush()
    if start == 0 and 0 < (length := file.tell() - len(wav_header(rate))) < UNKNOWN_LENGTH:
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            if not fcntl.fcntl(file, fcntl.F_GETFL) & os.O_APPEND:
                os.pwrite(file.fileno(), wav_header(rate, length), 0)


@contextlib.contextmanager
def sound_file(path: str, rate: int) -> Iterator[Write]:
    if path == "-":
        if sys.stdout.isatty():
            raise UsageError("`-o -` writes WAV data, so send it to a pipe or a file")
        with wav_stream(sys.stdout.buffer, rate) as write:
            yield write
        return
    import soundfile

    ending = os.path.splitext(path)[1][1:].upper()
    kind = _FORMAT_OF_ENDING.get(ending, ending)
    is_device = os.path.exists(path) and not os.path.isfile(path)
    if kind not in soundfile.available_formats() and not is_device:
        raise UsageError(f"{path} does not end in a sound format; use .wav, .flac, .aiff or .ogg")

    @contextlib.contextmanager
    def explaining() -> Iterator[None]:
        try:
            yield
        except (
            soundfile.LibsndfileError,
            AssertionError,
            ValueError,
        ) as error:  # A short write is an assertion.
            reason = getattr(error, "error_string", str(error)).rstrip(" .") or "System error"
            raise file_error(
                path, f"cannot write the sound ({reason.replace('System error', 'is the disk full?')})"
            ) from None

    with atomic_file(path) as file:
        if is_device:
            with wav_stream(file, rate) as write:
                yield write
            return
        with explaining():
            subtype = "PCM_16" if soundfile.check_format(kind, "PCM_16") else None
            sound = soundfile.SoundFile(file.fileno(), "w", rate, 1, subtype, format=kind, closefd=False)

        held = bytearray()

        def write_samples(samples: bytes, is_last: bool = False) -> None:
            held.extend(samples)
            if len(held) >= WRITE_BYTES or (held and is_last):
                with explaining():
                    sound.buffer_write(bytes(held), "int16")
                held.clear()

        try:
            yield write_samples
            write_samples(b"", True)
        finally:
            with explaining():
                sound.close()


@contextlib.contextmanager
def loudspeaker(rate: int) -> Iterator[Write]:
    try:
        import sounddevice
    except ImportError:
        raise DeltaError(
            'playing sound needs the extra `play`: pip install ".[play]" in the source folder'
        ) from None
    except OSError:
        raise DeltaError(
            "playing sound needs the PortAudio library; on Debian: apt install libportaudio2"
        ) from None
    try:
        with sounddevice.RawOutputStream(samplerate=rate, channels=1, dtype="int16") as stream:
            yield stream.write
    except sounddevice.PortAudioError as error:
        raise DeltaError(f"no sound device can be used ({error}); -o FILE saves the sound instead") from None
