"""Writes a small table as a booktabs `tabular`, with users' text escaped."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

_ROWS_A_PAGE = 48
_MATHEMATICS = {
    "≤": "leq", "≥": "geq", "≈": "approx", "≠": "neq", "√": "surd", "∞": "infty", "∂": "partial",
    "∆": "Delta", "∑": "Sigma", "±": "pm", "×": "times", "→": "to",
}  # fmt: skip
_SIGNS = {
    **{character: rf"\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After \\ either would be read as that command's option.
    "[": "{[}",
    "*": "{*}",
    **{high: rf"\textsuperscript{{{digit}}}" for digit, high in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    "²": "$^2$",
    "⁻": "$^-$",
    "′": "$'$",
    **{sign: f"$\\{name}$" for sign, name in _MATHEMATICS.items()},
    **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
    "−": "$-$",
    "†": r"$^\dagger$",
    "–": "--",
    "…": r"\dots{}",
}
# The other capitals look like Latin ones, and have no command.
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
for _letter in _GREEK:
    _name = unicodedata.name(_letter).split()[-1].replace("LAMDA", "LAMBDA")
    _SIGNS[_letter] = f"$\\{_name.title() if _letter.isupper() else _name.lower()}$"


class Bold(str):
    """A cell that is the best of its column."""


@dataclass(frozen=True)
class Printed:
    """A table that is ready to print, with every cell as text.

    `sections` holds the rows under each title, and a title may be empty.

    `align` has LaTeX's type of each column; by default the first is text and the others numbers.
    """

    headings: Sequence[str]
    sections: dict[str, list[list[str]]]
    notes: Sequence[str] = field(default_factory=list)
    align: str = ""


def escaped(text: str) -> str:
    """Return text as LaTeX that prints it literally, in bold if it is `Bold`."""
    plain = re.sub(r"\s", " ", unicodedata.normalize("NFC", text))
    safe = "".join(_SIGNS.get(character, character) for character in plain)
    return rf"\textbf{{{safe}}}" if isinstance(text, Bold) else safe


def tabular(table: Printed, simulated: bool) -> str:
    """Return the table's LaTeX: one `tabular`, or several if it would not fit a page."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(escaped, cells)) + r" \\"

    def across(text: str, style: str) -> str:
        return rf"\multicolumn{{{len(table.headings)}}}{{l}}{{{style} {escaped(text)}}} \\"

    align = table.align or "l" + "r" * (len(table.headings) - 1)
    notes = [*table.notes, *(["The data is simulated."] if simulated else [])]
    header = [rf"\begin{{tabular}}{{{align}}}", r"\toprule", line(table.headings)]
    footer = [
        r"\bottomrule",
        *(across(note, r"\footnotesize") for note in notes),
        "\\end{tabular}\n",
    ]
    pages: list[list[str]] = [[]]
    for title, rows in table.sections.items():
        for start in range(0, len(rows) or 1, _ROWS_A_PAGE):
            part = [r"\midrule", *([across(title, r"\itshape")] if title else [])]
            part += map(line, rows[start : start + _ROWS_A_PAGE])
            if pages[-1] and len(pages[-1]) + len(part) > _ROWS_A_PAGE + 2:
                pages.append([])
            pages[-1] += part
    return "\n".join("\n".join([*header, *page, *footer]) for page in pages)
