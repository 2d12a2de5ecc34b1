"""The word error rate of whisper-base on the Spanish voice and on espeak-ng's.

A recogniser is only a stand-in for listeners. Needs: pip install torch transformers jiwer scipy
"""

import argparse
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import jiwer
import numpy as np
import soundfile
import transformers
from scipy.signal import resample_poly

RATE = 16000
MODEL = "openai/whisper-base"
ENGINES = {"delta": ["deltarun", "spanish", "-o"], "espeak-ng": ["espeak-ng", "-v", "es-419", "-w"]}


def plain(text: str) -> str:
    return " ".join(re.findall(r"\w+", text.lower())) or "-"


def speak(command: list[str], text: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "speech.wav")
        subprocess.run([*command, path], input=text + "\n", encoding="utf-8", check=True)
        samples, rate = soundfile.read(path, dtype="float32")
    return resample_poly(samples, RATE, rate)


def transcribe(processor: Any, model: Any, sound: Any) -> str:
    features = processor(np.pad(sound, RATE // 4), sampling_rate=RATE, return_tensors="pt").input_features
    tokens = model.generate(features, language="es", task="transcribe", max_new_tokens=40)
    return str(processor.batch_decode(tokens, skip_special_tokens=True)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sentences", nargs="?", type=Path, default=Path(__file__).with_name("spanish-sentences.txt")
    )
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=list(ENGINES))
    parser.add_argument("--show", action="store_true", help="list the sentences that were misheard")
    arguments = parser.parse_args()
    sentences = [line for line in arguments.sentences.read_text(encoding="utf-8").splitlines() if line]
    said = [plain(sentence) for sentence in sentences]
    transformers.logging.set_verbosity_error()
    processor = transformers.AutoProcessor.from_pretrained(MODEL)
    model = transformers.AutoModelForSpeechSeq2Seq.from_pretrained(MODEL).eval()
    for engine in arguments.engines:
        sounds = [speak(ENGINES[engine], sentence) for sentence in sentences]
        heard = [plain(transcribe(processor, model, sound)) for sound in sounds]
        for reference, transcript in zip(said, heard, strict=True):
            if arguments.show and reference != transcript:
                print(f"  {reference} -> {transcript}")
        seconds = sum(map(len, sounds)) / RATE
        print(f"{engine}: {jiwer.wer(said, heard):.1%} word errors in {seconds:.0f} s of speech")


if __name__ == "__main__":
    main()
