"""A report as one self-contained HTML file."""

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
from gearbench.presentation.common.plot_style import Drawing, render
from gearbench.presentation.common.table import Table

_SYMBOL = re.compile(r"\b([σεαcdfmFKSYZ])_([A-Za-zα-ω]\w{0,4})\b")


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
    figure_name: str = ""  # the key in `gearbench.figures`; by default the drawing function's name


@dataclass(frozen=True)
class Article:
    """The sections on one subject, such as a run. An article starts a new page."""

    title: str
    overview: Table
    sections: Sequence[ReportSection]
    simulated: bool = False


def _subscripts(text: str) -> Markup:
    """Show the index of a symbol such as σ_F0 or K_V as a subscript."""
    return Markup(_SYMBOL.sub(r"\1<sub>\2</sub>", str(escape(text))))


def _data_url(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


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
        figure_url=lambda drawing: _data_url(render(drawing, "svg"), "svg+xml"),
        photo_url=lambda photo: _data_url(photo.read_bytes(), photo.suffix[1:]),
        mark=f"{MARK} {__version__}",
        written=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
    )
    replace_file(path, page.encode("utf-8", "replace"))
