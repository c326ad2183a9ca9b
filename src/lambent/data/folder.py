"""Makes the manifest of a folder of instruments' files, from the config's `files`."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from string import Formatter
from typing import Any

import parse

from lambent.data.log import with_log
from lambent.data.sheet import Sheet
from lambent.errors import InputError, NothingYetError
from lambent.findings import Action, Finding, FindingKind
from lambent.names import natural_key
from lambent.schema.columns import Table, Type
from lambent.schema.titles import column_titled

# Neither reaches across a folder. A number takes no letters, so that L1_S11_100cyc has one reading.
_FIELDS = {
    "Number": parse.with_pattern(r"[-+]?\d+(?:[.,]\d+)?(?:e\+?\d+)?")(lambda text: text),
    "Name": parse.with_pattern(r"[^/]+?")(lambda text: text),
}


def files_under(folder: Path) -> Iterator[str]:
    """Yield the paths of the files that are not hidden, from the folder and with slashes."""
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith(".")]
        start = "".join(f"{part}/" for part in Path(parent).relative_to(folder).parts)
        yield from (start + name for name in names if not name.startswith("."))


def folder_manifest(
    folder: Path, files: Mapping[str, Any], log: Path | None, encoding: str | None
) -> tuple[Sheet, list[Finding]]:
    """Return a row for each trace, and findings on what the pattern or the log leaves out."""
    pattern = files["pattern"]
    parser, signals = _parser(pattern), _signals(files.get("signals") or {})
    rows, unmatched = [], []
    for file in sorted(files_under(folder), key=natural_key):
        if log and file.endswith(log.name) and (folder / file).resolve() == log.resolve():
            continue
        name = file if "/" in pattern else file.rpartition("/")[2]
        if not (found := parser.parse(name)):
            unmatched.append(file)
            continue
        cells = {field: name[slice(*found.spans[field])] for field in found.named}
        rows += [{"file": file} | cells | signal for signal in signals]
    if not rows:
        seen = f", such as {', '.join(unmatched[:3])}" if unmatched else ""
        raise NothingYetError(f"{folder}: none of its files{seen} matches the pattern {pattern!r}")
    if twice := {"file", *signals[0]} & set(parser.named_fields):
        raise InputError(f"config: files.pattern cannot give {min(twice)}, which is known already")
    if not any(map(_is_coupon, parser.named_fields)):
        rows = [{"coupon": folder.resolve().name} | row for row in rows]
    cell_rows, places = [list(row.values()) for row in rows], [row["file"] for row in rows]
    sheet = Sheet(folder, list(rows[0]), cell_rows, list(range(len(rows))), files=places)
    findings = [
        Finding(FindingKind.UNMATCHED, "does not match files.pattern", Action.LEFT_OUT, file=file)
        for file in unmatched
    ]
    if log:
        sheet, unlogged = with_log(sheet, log, encoding)
        findings += unlogged
    return sheet, findings


def _is_coupon(title: str) -> bool:
    return (column := column_titled(title, Table.MANIFEST)) is not None and column.name == "coupon"


def _parser(pattern: str) -> parse.Parser:
    """Return the pattern's parser, in which a column of numbers matches only a number."""
    typed = ""
    try:
        for text, field, given, _ in Formatter().parse(pattern):
            typed += text.replace("{", "{{").replace("}", "}}")
            if field is not None:
                column = column_titled(field, Table.MANIFEST)
                is_number = column and column.type in (Type.NUMBER, Type.COUNT)
                typed += f"{{{field}:{given or ('Number' if is_number else 'Name')}}}"
        parser = parse.compile(typed, _FIELDS)
        parser.parse("")  # it builds its expression on first use
    except (ValueError, KeyError, NotImplementedError) as error:
        raise InputError(f"config: files.pattern: {pattern!r} is no pattern ({error})") from None
    return parser


def _signals(signals: Mapping[str, Any]) -> list[dict[str, str]]:
    """Return the cells of each of a file's rows."""
    bursts = [name for name, role in signals.items() if str(role).casefold() == "excitation"]
    if len(bursts) > 1:
        raise InputError(
            f"config: files.signals: only one of {', '.join(bursts)} is the excitation"
        )
    shared = {"excitation": bursts[0]} if bursts else {}
    received = [name for name in signals if name not in bursts]
    return [{"signal": name, "sensor": str(signals[name])} | shared for name in received] or [
        shared
    ]
