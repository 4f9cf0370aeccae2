"""A table's header and rows, however a program or a spreadsheet saved them."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from stl_agc_analysis.bags.scan import RecordedFile
from stl_agc_analysis.bags.text.cells import SPREADSHEET_ERROR, is_value, tidy
from stl_agc_analysis.bags.text.exports import export_in
from stl_agc_analysis.bags.text.headers import TUM, column_of, is_time, is_unit
from stl_agc_core.scenario.decoding import encoding_of

_DELIMITERS = ("\t", ";", ",", "|", " ")
_SAMPLE = 400
"""Lines from which the layout is learnt."""
_COMMENT = ("#", "%", "//", "```")
_UNDECODED = re.compile("[\udc80-\udcff]")


class Sheet:
    """The layout of one file: `header`, and the first rows of data in `sample`."""

    def __init__(self, file: RecordedFile) -> None:
        self._file = file
        with file.path.open("rb") as raw:
            self._encoding = encoding_of(raw.read(4))
        lines = list(islice(self._lines(), _SAMPLE))
        self.delimiter = max(_DELIMITERS, key=lambda delimiter: _fit(lines, delimiter))
        rows = [_split(line, self.delimiter) for line in lines]
        data = [at for at, row in enumerate(rows) if _is_data(row)]
        if not data:
            raise file.error(
                "this is no bag, and no table with rows of numbers",
                "Give a rosbag, a CSV file with a header and a column of times, or a TUM file.",
            )
        width = Counter(len(rows[at]) for at in data).most_common(1)[0][0]
        self.frame_rate: float | None = None
        """In hertz, if the first two columns count frames and their parts, and none has times."""
        if export := export_in(rows):
            self._first, self.header, self.frame_rate = export
        else:
            self._first, self.header = self._header(lines, rows, data, width)
        self.sample = [row for _, row in islice(self.rows(), _SAMPLE) if _is_data(row)]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each line's number and cells, without comments and empty rows."""
        number, lines = self._first, islice(self._lines(), self._first, None)
        try:
            for read, row in _parsed(lines, self.delimiter):
                number = self._first + read
                if "".join(row).strip() and not _is_comment(row[0]):
                    yield number, row
        except csv.Error:
            cause = f"after line {number} a cell does not end"
            raise self._file.error(cause, "Close its quotation mark.") from None

    def _lines(self) -> Iterator[str]:
        errors = "surrogateescape" if self._encoding == "utf-8" else "replace"
        with self._file.path.open(encoding=self._encoding, errors=errors) as text:
            for line in text:
                yield line.rstrip("\x1a\0") if line.isascii() else _mended(line)

    def _header(
        self, lines: list[str], rows: list[list[str]], data: list[int], width: int
    ) -> tuple[int, list[str]]:
        """Return the index of the first line of data, and the columns' headings."""
        first = next(at for at in data if len(rows[at]) == width)
        titles = {
            at: _headings(lines[at], self.delimiter)
            for at in range(data[-1])
            if at not in data and any(map(tidy, rows[at]))
        }
        timed = [
            at
            for at, cells in titles.items()
            if len(cells) > 1 and any(map(is_time, cells)) and self._spans(lines[at], cells, width)
        ]
        if before := [at for at in timed if at < first and not all(map(is_unit, titles[at]))]:
            at = before[-1]
        elif timed and timed[0] < len(data) // 2:  # rows of settings came first
            at = timed[0]
        elif width == len(TUM) and not any(
            len(titles[at]) == width and not lines[at].startswith(_COMMENT)
            for at in titles
            if at < first
        ):
            if self.delimiter != " ":
                self._file.remark(
                    self._file.path.name, f"it has no header, and was read as {' '.join(TUM)}"
                )
            return first, list(TUM)
        elif above := [at for at in titles if at < first and len(titles[at]) >= width]:
            at = max(above, key=lambda at: (not all(map(is_unit, titles[at])), at))
        else:
            raise self._file.error(
                f"the table has {width} columns and no header, and a TUM file has {len(TUM)}",
                "Name the columns in a first line, as in `time,x,y`.",
            )
        headings, units = titles[at], titles.get(at + 1, [])
        if any(map(is_unit, filter(None, units))):
            for column, unit in enumerate(units[: len(headings)]):
                if (bare := unit.strip("[]()- ")) and not column_of(0, headings[column]).unit:
                    headings[column] += f" [{bare}]"
            at += 1
        return at + 1, headings

    def _spans(self, line: str, cells: Sequence[str], width: int) -> bool:
        """Tell a header from a title that mentions time."""
        if self.delimiter == " " or line.lstrip().startswith(_COMMENT):
            return len(cells) == width
        return sum(map(bool, cells)) >= min(width, 3) or sum(map(bool, cells)) > width / 2


def _is_comment(cell: str) -> bool:
    return cell.startswith(_COMMENT) and not SPREADSHEET_ERROR.fullmatch(cell)


def _mended(line: str) -> str:
    """Return a line in plain characters. Bytes that are not UTF-8 are read as Latin-1."""
    line = _UNDECODED.sub(lambda byte: chr(ord(byte[0]) - 0xDC00), line)
    return re.sub("[\ufeff\u200b-\u200f\u2060\xad]", "", unicodedata.normalize("NFKC", line))


def _parsed(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        yield from enumerate((line.replace('"', "").split() for line in lines), 1)
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        yield reader.line_num, row


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(_parsed([line], delimiter), (0, []))[1]
    except csv.Error:
        return []


def _headings(line: str, delimiter: str) -> list[str]:
    line = line.strip("\r\n ")
    if not line.startswith("%time"):  # which is what `rostopic echo -p` calls its nanoseconds
        line = line.lstrip("#%/ ") if line.startswith(_COMMENT) else line
    if delimiter == " ":
        line = re.sub(r"\s+(?=[\[(])", "", line).replace(",", " ")
    return [tidy(cell) for cell in _split(line, delimiter)]


def _is_data(row: Sequence[str]) -> bool:
    filled = [cell for cell in map(tidy, row) if cell]
    if len(row) < 2 or not filled or _is_comment(filled[0]):
        return False
    return (
        any(map(is_value, filled))
        and not any(map(is_time, filled[:1]))
        and (len(filled) > 1 or is_value(row[0]))
    )


def _fit(lines: Sequence[str], delimiter: str) -> float:
    """Return how well the delimiter cuts the lines into equally many numbers."""
    rows = [row for line in lines[-60:] if _is_data(row := _split(line, delimiter))]
    scores: Counter[int] = Counter()
    for row in rows:
        filled = [cell for cell in row if cell.strip()]
        scores[len(row)] += round(100 * sum(map(is_value, filled)) / len(filled))
    return max(scores.values(), default=0)
