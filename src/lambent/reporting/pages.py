"""Self-contained HTML from a template. Every value is escaped, so users' text stays text."""

import base64
import hashlib
from importlib import resources
from typing import Any

import jinja2

from lambent.reporting.formats import shown

_BASE = "page.html.jinja"


def embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def render_with_charts(template: str, **values: Any) -> str:
    """With Plotly and the explorer's script inside the page, which may run no other."""
    from plotly.offline import get_plotlyjs  # noqa: PLC0415

    own = resources.files("lambent.reporting") / "templates" / "explorer.js"
    scripts = [get_plotlyjs(), own.read_text("utf-8")]
    digests = (base64.b64encode(hashlib.sha256(one.encode()).digest()).decode() for one in scripts)
    return render(template, scripts=dict(zip(digests, scripts, strict=True)), **values)


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lambent.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["shown"] = shown
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(base=_BASE, **values)
