"""A report as one HTML file that needs nothing else."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from gearbench import __version__
from gearbench.presentation.common.output_files import MARK, replace_file
from gearbench.presentation.common.plot_style import Drawing, embedded
from gearbench.presentation.common.table import Table


@dataclass(frozen=True)
class ReportSection:
    """A heading with its explanation, findings (level, text), figure, tables, list and photos."""

    title: str
    text: str = ""
    drawing: Drawing | None = None
    tables: Sequence[Table] = ()
    items: Sequence[str] = ()
    findings: Sequence[tuple[str, str]] = ()
    photos: Sequence[tuple[str, Path]] = ()


@dataclass(frozen=True)
class Article:
    """The part of a report about one subject. It starts a page."""

    title: str
    overview: Table
    sections: Sequence[ReportSection]
    simulated: bool = False


def _subscripts(text: str) -> Markup:
    """Set the index of a symbol such as σ_F0 or K_V low."""
    return Markup(
        re.sub(r"\b([σεαcdfmFKSYZ])_([A-Za-zα-ω]\w{0,4})\b", r"\1<sub>\2</sub>", str(escape(text)))
    )


def _photo_address(path: Path) -> str:
    return f"data:image/{path.suffix[1:]};base64,{base64.b64encode(path.read_bytes()).decode()}"


def write_document(
    path: Path, articles: Sequence[Article], appendix: Sequence[ReportSection] = ()
) -> None:
    """Draw the figures and write the page."""
    templates = Environment(
        loader=PackageLoader("gearbench.presentation.common", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["subscripts"] = _subscripts
    page = templates.get_template("report.html").render(
        articles=articles,
        appendix=appendix,
        embedded=embedded,
        photo_address=_photo_address,
        mark=f"{MARK} {__version__}",
        written=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
    )
    replace_file(path, page.encode("utf-8", "replace"))
