"""The error that every layer raises for input that a person can correct."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place and the cause, one mistake to a line."""


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` most likely stands for, if any is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    word = word.strip().lower()
    without_unit = [name for name in by_lower if name.startswith(word + "_")]
    matches = without_unit or get_close_matches(word, by_lower, n=1, cutoff=0.65)
    return by_lower[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    choices = list(choices)
    match = closest(word, choices)
    return f"did you mean {match}?" if match else f"choose from {', '.join(choices)}"
