"""gearbench note"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import typer

from gearbench.cli.options import AsJson, RunPath


def note(
    run: RunPath,
    text: Annotated[str, typer.Argument(metavar="[TEXT]", help="A comment.")] = "",
    outcome: Annotated[
        str | None, typer.Option(metavar="KIND", help="root-failure, pitting, run-out or aborted.")
    ] = None,
    damage: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="Found at an inspection: none, crack, fracture, pitting, micropitting, spalling, "
            "scuffing or wear.",
        ),
    ] = None,
    gear: Annotated[
        Literal["pinion", "wheel"] | None, typer.Option(help="The gear; by default the pinion.")
    ] = None,
    tooth: Annotated[int | None, typer.Option(metavar="N", help="The tooth's number.")] = None,
    pitted_area: Annotated[
        float | None, typer.Option(metavar="PERCENT", help="Pitted share of the active flank.")
    ] = None,
    photo: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A PNG or JPEG to store with the note.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Add a comment, an inspection result or the outcome to a run."""
    from analysis.outcome.count import StoredCounts
    from bench_config import InputError
    from daq.readers.open import open_run
    from daq.storage.notes import MAX_TEXT_CHARACTERS, DamageKind, Note, Outcome, add_note
    from gearbench.presentation.common import terminal

    stored = open_run(run)
    if not (text.strip() or outcome or damage or photo or pitted_area is not None):
        raise InputError(
            "the note is empty; give a text, --outcome, --damage, --pitted-area or --photo"
        )
    if len(text) > MAX_TEXT_CHARACTERS:
        raise InputError(f"the text is longer than the limit of {MAX_TEXT_CHARACTERS} characters")
    if pitted_area is not None and not 0 <= pitted_area <= 100:
        raise InputError(f"--pitted-area is {pitted_area:g}; it must be from 0 to 100")
    if tooth is not None:
        gear = gear or "pinion"
        if not 1 <= tooth <= (teeth := stored.bench().gears.gear(gear).teeth):
            raise InputError(f"--tooth is {tooth}, but the {gear} has the teeth 1 to {teeth}")
    new = Note(
        recorded_s=stored.duration_s,
        text=text.strip().encode("utf-8", "replace").decode(),
        outcome=_choice("--outcome", outcome, get_args(Outcome)),
        damage=_choice("--damage", damage, get_args(DamageKind)),
        gear=gear,
        tooth=tooth,
        pitted_area_percent=pitted_area,
    )
    new = add_note(stored.folder, new, photo)
    if as_json:
        terminal.show_json(new.model_dump(mode="json"))
    terminal.say(f"Added the note to {stored.folder}.")
    if new.outcome == "run-out" and (count := StoredCounts(stored).final()) and count.collapsed:
        terminal.say(
            f"Warning: the load collapsed after {count.revolutions:.0f} load cycles, so the run "
            "does not count as a run-out. If no tooth failed, its outcome is aborted."
        )


def _choice(option: str, word: str | None, choices: Sequence[str]) -> Any:
    """The choice that matches a word, ignoring case, spaces, hyphens and underscores."""
    from bench_config.common.errors import InputError, suggest

    by_letters = {choice.replace("-", ""): choice for choice in choices}
    if word is None or (letters := re.sub(r"[\s_-]", "", word.lower())) in by_letters:
        return word and by_letters[letters]
    raise InputError(f'{option} is "{word}"; {suggest(word, choices)}')
