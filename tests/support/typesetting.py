"""A real pdfLaTeX."""

import shutil
import subprocess

import pytest


def require_latex():
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex with booktabs")


def compiled(tables, folder):
    """The log of a document that holds these tabulars, on A4 with margins of an inch."""
    require_latex()
    body = "".join(f"\\noindent {table}\n\\par\n" for table in tables)
    preamble = r"\documentclass{article}\usepackage{booktabs}\setlength{\textwidth}{6.27in}"
    preamble += r"\setlength{\textheight}{9.69in}"
    (folder / "all.tex").write_text(f"{preamble}\n\\begin{{document}}\n{body}\\end{{document}}\n")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all"],
        cwd=folder,
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert done.returncode == 0, done.stdout[-2000:]
    return done.stdout
