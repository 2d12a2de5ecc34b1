"""The word error rate of whisper-base on the Spanish voice and on espeak-ng's.

A recogniser is only a stand-in for listeners. Needs what intelligibility.py needs.
"""

import argparse
import re
from pathlib import Path

import jiwer
from intelligibility import RATE, Recogniser, Sound, speak

ENGINES = {"delta": ["deltarun", "spanish", "-o"], "espeak-ng": ["espeak-ng", "-v", "es-419", "-w"]}


def plain(text: str) -> str:
    return " ".join(re.findall(r"\w+", text.lower())) or "-"


def transcribe(recogniser: Recogniser, sound: Sound) -> str:
    features = recogniser.features(sound).input_features
    tokens = recogniser.model.generate(features, language="es", task="transcribe", max_new_tokens=40)
    return str(recogniser.processor.batch_decode(tokens, skip_special_tokens=True)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sentences", nargs="?", type=Path, default=Path(__file__).with_name("spanish-sentences.txt"))
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=list(ENGINES))
    parser.add_argument("--show", action="store_true", help="list the sentences that were misheard")
    arguments = parser.parse_args()
    sentences = [line for line in arguments.sentences.read_text(encoding="utf-8").splitlines() if line]
    said = [plain(sentence) for sentence in sentences]
    recogniser = Recogniser("whisper-base")
    for engine in arguments.engines:
        sounds = [speak(ENGINES[engine], sentence) for sentence in sentences]
        heard = [plain(transcribe(recogniser, sound)) for sound in sounds]
        for reference, transcript in zip(said, heard, strict=True):
            if arguments.show and reference != transcript:
                print(f"  {reference} -> {transcript}")
        seconds = sum(map(len, sounds)) / RATE
        print(f"{engine}: {jiwer.wer(said, heard):.1%} word errors in {seconds:.0f} s of speech")


if __name__ == "__main__":
    main()
