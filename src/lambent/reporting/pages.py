"""Renders self-contained HTML from a template. Every value is escaped, to stay plain text."""

import base64
import hashlib
import io
from importlib import resources
from typing import TYPE_CHECKING, Any

import jinja2

from lambent.reporting.formats import shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BASE = "page.html.jinja"


def embedded(png: bytes) -> str:
    """Return a PNG image as a data URL."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


def picture(figure: "Figure") -> str:
    """Return a figure as a data URL."""
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=110)
    return embedded(buffer.getvalue())


def render_with_charts(template: str, **values: Any) -> str:
    """Render a template with Plotly and the explorer's script inside. No other script may run."""
    from plotly.offline import get_plotlyjs  # noqa: PLC0415

    explorer_script = resources.files("lambent.reporting") / "templates" / "explorer.js"
    scripts = [get_plotlyjs(), explorer_script.read_text("utf-8")]
    digests = (
        base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts
    )
    return render(template, scripts=dict(zip(digests, scripts, strict=True)), **values)


def render(template: str, **values: Any) -> str:
    """Return the HTML of a template in `templates/`, filled with these values."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lambent.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["shown"] = shown
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(base=_BASE, **values)
