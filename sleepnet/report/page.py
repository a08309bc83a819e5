"""One self-contained HTML page, built from headings, text, tables and figures."""

import base64
import html
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from sleepnet import __version__
from sleepnet.io.output import write_text
from sleepnet.report.numbers import cell_text

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("sleepnet.report"), autoescape=True)


def new_figure(width: float = 10.0, height: float = 3.0) -> Figure:
    """A figure (inches) that needs no display and leaves pyplot's state alone."""
    return Figure(figsize=(width, height), layout="constrained")


def literal(text: str) -> str:
    """A user's text for a plot label, so that `$` does not start a formula."""
    return text.replace("$", r"\$")


class Page:
    """All text is escaped, and figures are embedded, so the file can be mailed as it is."""

    def __init__(self, title: str) -> None:
        self.title = title
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        self._blocks.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self._blocks.append({"kind": "text", "text": text})

    def notice(self, text: str) -> None:
        """A highlighted caveat."""
        self._blocks.append({"kind": "notice", "text": text})

    def headline(self, figures: Mapping[str, Any]) -> None:
        """A row of large numbers, each over its label."""
        tiles = [(label, cell_text(value)) for label, value in figures.items()]
        self._blocks.append({"kind": "headline", "tiles": tiles})

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        cells = [[cell_text(value) for value in row] for row in rows]
        self._blocks.append({"kind": "table", "header": header, "rows": cells})

    def figure(self, figure: Figure, caption: str) -> None:
        buffer = io.BytesIO()
        with matplotlib.rc_context({"savefig.bbox": "standard"}):
            figure.savefig(buffer, format="png", dpi=100)
        png = base64.b64encode(buffer.getvalue()).decode()
        self._blocks.append({"kind": "figure", "png": png, "text": caption})

    def html(self) -> str:
        template = _TEMPLATES.get_template("page.html")
        return template.render(title=self.title, blocks=self._blocks, version=__version__)

    def _repr_html_(self) -> str:
        """In a notebook; the frame keeps the page's style to itself."""
        source = html.escape(self.html())
        return f'<iframe srcdoc="{source}" style="width:100%;height:700px;border:0"></iframe>'

    def save(self, path: str | Path) -> None:
        write_text(path, self.html())
