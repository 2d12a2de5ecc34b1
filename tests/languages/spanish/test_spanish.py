"""Spanish, from text to sound. The cases are model-labelled."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import delta


@pytest.fixture(scope="module")
def spanish():
    return delta.load("spanish")


def transcription(result):
    """IPA, with a full stop between syllables and a mark before a stressed one."""
    phonemes = result.tokens("phoneme")
    return ".".join(
        "ˈ" * syllable.fields["stress"]
        + "".join(p.fields["ipa"] for p in phonemes if syllable.left <= p.left and p.right <= syllable.right)
        for syllable in result.tokens("syllable")
    )


@pytest.mark.parametrize(
    ("text", "sounds"),
    [
        ("casa", "ˈka.sa"),
        ("cantan", "ˈkan.tan"),
        ("papel", "pa.ˈpel"),
        ("estoy", "es.ˈtoj"),
        ("canción", "kan.ˈsjon"),
        ("país", "pa.ˈis"),
        ("aire", "ˈaj.ɾe"),
        ("ciudad", "sju.ˈdad"),
        ("buey", "ˈbwej"),
        ("guerra", "ˈɡe.ra"),
        ("pingüino", "pin.ˈɡwi.no"),
        ("gente", "ˈxen.te"),
        ("honra", "ˈon.ra"),
        ("hielo", "ˈʝe.lo"),
        ("chaqueta", "tʃa.ˈke.ta"),
        ("deshacer", "de.sa.ˈseɾ"),
        ("enviar", "em.ˈbjaɾ"),
        ("instrumento", "ins.tɾu.ˈmen.to"),
        ("psicólogo", "si.ˈko.lo.ɡo"),
        ("México", "ˈme.xi.ko"),
        ("rápidamente", "ˈra.pi.da.ˈmen.te"),
        ("la uva y el ajo", "la.ˈu.ba.i.el.ˈa.xo"),
    ],
)
def test_sounds_syllables_and_stress(spanish, text, sounds):
    assert transcription(spanish.run(text)) == sounds


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0, 16, 22, 31, 100, 101", "cero dieciséis veintidós treinta y uno cien ciento uno"),
        ("1999", "mil novecientos noventa y nueve"),
        ("21.000 o 21,000", "veintiún mil o veintiún mil"),
        ("1000001", "un millón uno"),
        ("2500000000", "dos mil quinientos millones"),
        ("3,14 y 0.05", "tres coma catorce y cero punto cero cinco"),
        ("-5 %", "menos cinco por ciento"),
        ("$1, $21, $1.000.000", "un peso veintiún pesos un millón de pesos"),
        ("La Sra. Núñez", "la señora núñez"),
        ("un DVD", "un de uve de"),
        ("à ﬁn", "a fin"),
    ],
)
def test_reading(spanish, text, words):
    assert " ".join(spanish.run(text).names("word")) == words


def test_questions(spanish):
    phrases = spanish.run("¿Dónde está? ¿Vienes, Ana? ¡Sí!").tokens("phrase")
    assert [p.fields["ending"] for p in phrases] == ["wh-question", "comma", "question", "exclamation"]


def test_allophones(spanish):
    assert " ".join(spanish.run("un dedo grande").names("phone")) == (
        "pause u n d e d-approximant o g-approximant vocoid flap a n d e pause"
    )


def test_a_question_rises_and_a_statement_falls(spanish):
    question, statement = (spanish.run(text) for text in ("¿Viene mañana?", "Viene mañana."))
    assert question.track("F0")[-1] > 1.3 * statement.track("F0")[-1]
    assert 0.05 < np.abs(statement.audio()).max() < 1


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.text(max_size=10) | st.text("ahiuyíüñrxH019$.,-¿? ", max_size=14))
def test_every_phoneme_is_in_a_syllable(spanish, text):
    result = spanish.run(text)
    said = "".join(phoneme.fields["ipa"] for phoneme in result.tokens("phoneme"))
    assert transcription(result).replace(".", "").replace("ˈ", "") == said
