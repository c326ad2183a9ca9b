"""Self-contained HTML from a template. Every value is escaped, so users' text stays text."""

import base64
from typing import Any

import jinja2

from lambent.reporting.formats import shown

_BASE = "page.html.jinja"


def embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lambent.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["shown"] = shown
    return environment.get_template(template).render(base=_BASE, **values)
