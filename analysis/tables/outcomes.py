"""The words for the outcome of a fatigue test, in English, German and French."""

import re
import unicodedata
from typing import Literal

from daq.storage.notes import Outcome

Ending = Outcome | Literal["failure"]  # a table need not say what failed
_WORDS: dict[Ending, str] = {
    "run-out": r"run ?outs?|ran ?out|ro|dl|durchl(a|ae)ufer|nr|o|intact|survived?|survivor"
    r"|passed|pass|censored|suspended|(un|not |non |no |nicht |kein |sans |did not )"
    r"(broken?|break|fail(ed|ure)?|fractured?|rompue?s?|rupture|casse+|gebrochen|bruch)|ungebrochen",
    "failure": r"fail(ed|ure)?|broken?|breakage|fractured?|rompue?s?|rupture|casse+|bruch|gebrochen"
    r"|ausfall|x|f",
    "root-failure": r"(tooth )?root( failure| fracture| crack| breakage)?|bending( failure)?"
    r"|tooth (breakage|fracture)|crack(ed)?|zahn(fuss)?bruch",
    "pitting": r"pitting|pitted|spalling|flank( failure)?|gr(u|ue)bchen|piqures?|ecaillage",
    "aborted": r"abort(ed)?|interrupted|stopped|scuffing|abgebrochen|abbruch|interrompue?",
}
_ANSWERS = {
    True: {"1", "true", "yes", "y", "x", "wahr", "vrai", "ja", "oui"},
    False: {"0", "false", "no", "n", "falsch", "faux", "nein", "non"},
}


def _bare(text: str) -> str:
    """Lower case, without accents and punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    return re.sub(r"[\s_-]+", " ", letters.replace(".", "")).strip(" ?()")


def ending_of(cell: str) -> Ending | None:
    """The outcome that a word names, if any."""
    return next((end for end, words in _WORDS.items() if re.fullmatch(words, _bare(cell))), None)


def yes_or_no(cell: str) -> bool | None:
    """True for a word for yes, False for a word for no, and else None."""
    word = re.sub(r"^([01])[.,]0+$", r"\1", cell.strip())
    return next((answer for answer, words in _ANSWERS.items() if _bare(word) in words), None)
