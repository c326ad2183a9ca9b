"""Opens a delimited text file or a workbook as lines of text, however it was saved."""

import codecs
import csv
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from charset_normalizer import CharsetMatch, from_bytes

from lambent.data.text.units import volts
from lambent.data.text.workbook import workbook_text
from lambent.errors import refusal
from lambent.limits import MAX_TEXT_CELLS, MIB

_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLED_LINES = 24
_UNICODE = ("utf_8", "utf_16", "utf_32")
# Western and Central European Windows, and Shift-JIS, in the order of preference.
_LEGACY = ("cp1252", "cp1250", "cp932")
# Within these differences, the library itself takes its two measures of a decoding to be equal.
_SAME_CHAOS, _SAME_COHERENCE = 0.005, 0.02
_LONE_RETURN = re.compile(r"\r(?!\r?\n)")
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19]")
ZIP = b"PK\x03\x04"
_OTHER_KINDS = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as xlsx or CSV",
    rb"(?s)MATLAB.{118}(\0\x01IM|\x01\0MI)": "a MATLAB file, not a table",
    rb"\x89HDF": "an HDF5 file, not a table",
    rb"%PDF": "a PDF, not a table",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|(?s:BM.{4})\0{4}": "a picture, not a table",
    rb"\x1f\x8b": "compressed; unpack it first",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml)": "a web page or XML, not a table",
}


@dataclass(frozen=True)
class Text:
    """A file's decoded text, with the delimiter between its cells.

    Every line of `content` ends in a line feed, except perhaps the last.
    """

    path: Path
    content: str
    delimiter: str

    def cells(self, line: str) -> list[str]:
        """Split a line into its cells."""
        return _cells(line, self.delimiter)

    def line_at(self, offset: int) -> int:
        """Return the number, from 1, of the line that holds this offset in `content`."""
        return self.content.count("\n", 0, offset) + 1


def open_text(path: Path, content: bytes, encoding: str | None) -> Text:
    """Decode a text file or a workbook and find its delimiter. Refuse any other kind of file."""
    for magic, kind in _OTHER_KINDS.items():
        if re.match(magic, content[:200]):
            raise refusal(path, f"is {kind}")
    if content.startswith(ZIP):
        return Text(path, workbook_text(path, content), "\t")
    text = _tidied(_decoded(path, content, encoding))
    delimiter = _delimiter(text)
    if _has_too_many_cells(text, delimiter):
        cause = f"has over {MAX_TEXT_CELLS:,} cells, the limit for text"
        raise refusal(path, f"{cause}; a feature table that large must be Parquet")
    return Text(path, text, delimiter)


def _decoded(path: Path, content: bytes, encoding: str | None) -> str:
    """Decode the bytes as Unicode if they are that, or else in the given or likeliest encoding."""
    candidates = [*_UNICODE, *([encoding] if encoding else _LEGACY)]
    found = from_bytes(
        content, threshold=math.inf, preemptive_behaviour=False, cp_isolation=candidates
    )
    order = [codecs.lookup(name).name for name in candidates]
    matches = sorted(
        (match for match in found if not _CONTROL.search(str(match), 0, 1024)),
        key=lambda match: min(
            order.index(codecs.lookup(n).name) for n in match.could_be_from_charset
        ),
    )
    if matches and "\0" not in (text := str(_likeliest(matches))):
        return text
    advice = "name its encoding in the config key `encoding`"
    if re.search(rb"[\0-\x08]", content) and not content.startswith((b"\xff\xfe", b"\xfe\xff")):
        cause = "is a binary file, and no table or signal file that Lambent knows"
        raise refusal(path, f"{cause}. If it is text after all, {advice}")
    cause = f"holds bytes that are not UTF-8, UTF-16 or {encoding or ', '.join(_LEGACY)} text"
    raise refusal(path, f"{cause}. Unless it is cut short, {advice}, such as cp1251")


def _likeliest(matches: list[CharsetMatch]) -> CharsetMatch:
    """Return the first match, unless it is no Unicode and another reads much better.

    A table has so few words that matches often tie. The library would then prefer Shift-JIS, and
    garble the µ of Windows-1252.
    """
    if matches[0].encoding in _UNICODE:
        return matches[0]
    bound = max(_SAME_CHAOS, matches[0].chaos / 3)
    tidy = [match for match in matches if match.chaos <= bound] or matches[:1]
    most = max(match.coherence for match in tidy)
    return next(match for match in tidy if match.coherence >= most - _SAME_COHERENCE)


def _tidied(text: str) -> str:
    """Return the text with plain line feeds and spaces, and without invisible characters."""
    if "\r" in text:
        text = _LONE_RETURN.sub("\n", text).replace("\r", "")
    text = text.rstrip("\x1a").replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ")
    return unicodedata.normalize("NFC", text)


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line or len(line) > csv.field_size_limit():
        return _words(line) if delimiter == " " else list(map(str.strip, line.split(delimiter)))
    rows = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=delimiter != "\t")
    return [cell.strip() for cell in next(rows)]


def _words(line: str) -> list[str]:
    """Split a line at its spaces.

    A remark's sign stays with the word after it, and a unit in brackets with its title.
    """
    line = re.sub(r"^\s*([#%])\s+", r"\1", line).strip()
    if not re.search(r"\w\s+[\[(]", line[:4096]):
        return line.split()
    if line.endswith(("]", ")")):
        return re.findall(r"\S[^\[(]*[\[(][^\])]*[\])]", line[:4096])
    return re.findall(r"\S+(?:\s+[\[(][^\])]*[\])])?", line)


def _delimiter(text: str) -> str:
    """Return the delimiter that cuts the most lines into the same number of cells."""
    if stated := re.match(r'"?sep=([^"\n])"?\n', text, re.IGNORECASE):
        return stated[1]
    tail = text[-MIB:].rstrip().rsplit("\n", _SAMPLED_LINES)[-_SAMPLED_LINES:]
    lines, joined = [line for line in tail if line.strip()], "".join(tail)

    def agreement(delimiter: str) -> int:
        if delimiter not in joined:
            return 0
        widths = Counter(len(_cells(line, delimiter)) for line in lines)
        widths.pop(1, None)
        if delimiter == " ":
            return max(widths.values(), default=0) - 1
        # Rows may leave off empty cells at their end, so a line that is cut at all counts too.
        return (max(widths.values(), default=0) + widths.total()) // 2

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    last_lines = text[-MIB:].rstrip().rsplit("\n", 999)[1:] or lines
    if best == "," and _has_decimal_commas(last_lines, text):
        return " "
    return best if scores[best] > 0 else ","


def _has_decimal_commas(lines: list[str], text: str) -> bool:
    """Return whether the commas in these lines are decimal marks rather than delimiters.

    They are if spaces cut every line into numbers too, or if a line begins with -0. A comma that is
    followed by 0s shows it too, unless the parts have a title each and so are padded counts.
    """
    number = r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?"
    if not all(re.fullmatch(rf" *{number}( +{number})* *", line) for line in lines[-5:]):
        return False
    spaced = all(len(line.split()) > 1 for line in lines[-5:])
    joined = "\n".join(lines)
    if spaced or re.search(r"(?m)^ *-0,", joined):
        return True
    return bool(re.search(r",0\d", joined)) and not _titles_have_commas(text)


def _titles_have_commas(text: str) -> bool:
    """Return whether the line above the first numbers has a title for each of their parts.

    `Voltage, mV` is one title.
    """
    numbers = re.search(r"(?m)^[-+]?\d+(,[-+]?\d+)+$", text[:MIB])
    if numbers is None:
        return False
    titles = _cells(text[: numbers.start()].rstrip("\n").rpartition("\n")[2], ",")
    are_words = all(re.search(r"[^\W\d]", title) for title in titles) and not volts(titles[-1])
    return are_words and len(titles) == numbers[0].count(",") + 1


def _has_too_many_cells(text: str, delimiter: str) -> bool:
    if len(text) <= MAX_TEXT_CELLS:
        return False
    if delimiter != " ":
        return text.count(delimiter) + text.count("\n") > MAX_TEXT_CELLS
    cells = 1
    for start in range(0, len(text), 4 * MIB):  # a run of spaces is one delimiter
        solid = np.frombuffer(text[start : start + 4 * MIB + 1].encode(), np.uint8) > ord(" ")
        cells += int(np.count_nonzero(solid[1:] > solid[:-1]))
    return cells > MAX_TEXT_CELLS
