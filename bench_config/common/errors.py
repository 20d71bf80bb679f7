"""The error that every layer raises for input that the user can correct."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place and the cause, one error per line."""


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that is most similar to `word`, or None if none is similar."""
    by_lower = {choice.lower(): choice for choice in choices}
    word = word.strip().lower()
    without_unit = [name for name in by_lower if name.startswith(word + "_")]
    matches = without_unit or get_close_matches(word, by_lower, n=1, cutoff=0.65)
    return by_lower[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """Advice for an unknown word: the most similar choice, or else a list of all choices."""
    choices = list(choices)
    match = closest(word, choices)
    return f"did you mean {match}?" if match else f"choose from {', '.join(choices)}"
