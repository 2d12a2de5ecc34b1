"""One utterance on one machine."""
