"""The cells of a table as numbers and times."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from decimal import Decimal

_MISSING = ("", "-", "--", "?", "na", "n/a", "null", "none", "nan", "-nan", "<na>", "\\n")
SPREADSHEET_ERROR = re.compile(r"#(?:n/a|[\w/]+[!?])", re.IGNORECASE)
_TRUTH = {"true": "1", "yes": "1", "on": "1", "false": "0", "no": "0", "off": "0"}
_PLAIN = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,4})?|inf|infinity)")
_THOUSANDS = r"[-+]?[1-9][0-9]{0,2}(?:%s[0-9]{3})+(?:%s[0-9]*)?"
_GROUPED = {",": re.compile(_THOUSANDS % (r"\.", ",")), ".": re.compile(_THOUSANDS % (",", r"\."))}
_COMMA = re.compile(r"[-+]?[0-9.]*,[0-9]+(?:e[-+]?[0-9]+)?")
_MOMENT = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4})[ t_]+)?(?:(?P<days>\d+) days?,? )?"
    r"(?:(?P<hour>\d{1,4}):)?(?P<minute>\d{1,2}):(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minutes>\d\d)?)?"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = re.compile(
    r"(?:(?P<before>\d\d?)[- ])?(?P<month>[a-z]{3})[a-z]*[- ]"
    r"(?:(?P<after>\d\d?),? )?(?P<year>\d{4}|\d\d),? +"
)
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


class AmbiguityError(ValueError):
    """A cell that could mean two things. Its argument is the remedy."""


def tidy(cell: str) -> str:
    """Return a cell without the marks with which spreadsheets keep it as text."""
    return cell.strip().removeprefix('="').strip("'\"\u2018\u2019\u201c\u201d").strip()


def is_value(cell: str) -> bool:
    """Return whether the cell is a number or a time in any notation."""
    text = _bare(cell)
    forms = (_PLAIN, _COMMA, *_GROUPED.values())
    return any(form.fullmatch(text) for form in forms) or is_moment(cell)


def is_moment(cell: str) -> bool:
    """Return whether the cell is a time of day, with or without a date."""
    return bool(_moment_in(cell))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """Return the mark before decimals, or None if cells such as `1,234` leave it open."""
    marks = set()
    for text in map(_bare, cells):
        if _COMMA.fullmatch(text) and not _GROUPED["."].fullmatch(text):
            marks.add(",")
        elif (
            "." in text and not _GROUPED[","].fullmatch(text) and is_value(text) and ":" not in text
        ):
            marks.add(".")
        elif "," in text and delimiter == ";":
            marks.add("")
    if len(marks - {""}) == 1:
        return max(marks)
    return "," if marks == {""} else None


def plain_number(cell: str, mark: str | None) -> str:
    """Return a cell as Python reads it, with `nan` for none, or raise `ValueError`."""
    text = _bare(cell)
    if text in _MISSING or SPREADSHEET_ERROR.fullmatch(text):
        return "nan"
    if "," in text or (mark == "," and _GROUPED[","].fullmatch(text)):
        if (
            mark is None
            and _GROUPED["."].fullmatch(text)
            and "." not in text
            and text.count(",") == 1
        ):
            raise AmbiguityError("Its comma may mark decimals or thousands: write it with a point.")
        if mark != "," and _GROUPED["."].fullmatch(text):
            text = text.replace(",", "")
        elif _COMMA.fullmatch(text) or _GROUPED[","].fullmatch(text):
            text = text.replace(".", "").replace(",", ".")
    if not _PLAIN.fullmatch(text := _TRUTH.get(text, text)):
        raise ValueError(cell)
    return text


def exact_number(cell: str, mark: str | None) -> Decimal:
    """Return a finite number with all its digits, which a float of a date would lose."""
    if mark != ",":
        with suppress(ArithmeticError):
            if (number := Decimal(cell)).is_finite() and number.adjusted() < 30:
                return number
    if not (number := Decimal(plain_number(cell, mark))).is_finite() or number.adjusted() >= 30:
        raise ValueError(cell)
    return number


def moment(cell: str, day_first: bool) -> Decimal:
    """Return a date and time as seconds since 1970, or a bare time as seconds since midnight."""
    if not (found := _moment_in(cell)):
        raise ValueError(cell)
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["date"] and found["hour"] is None:  # after a date, 12:30 is a time of day
        hour, minute, second = minute, second, 0
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "pm")
    seconds = ((int(found["days"] or 0) * 24 + hour) * 60 + minute) * 60 + second
    if found["zone"]:
        offset = int(found["zone"]) * 3600 + int(found["zone_minutes"] or 0) * 60
        seconds -= offset if found["sign"] == "+" else -offset
    if found["date"]:
        first, middle, last = map(int, re.split(r"[-/.]", found["date"]))
        date = (
            (first, middle, last)
            if first > 31
            else (last, middle, first)
            if day_first
            else (last, first, middle)
        )
        year = date[0] + 2000 * (date[0] < 100)
        seconds += (datetime(year, *date[1:], tzinfo=timezone.utc) - _EPOCH) // timedelta(seconds=1)
    return seconds + Decimal(f"0.{found['fraction'] or 0}")


def _moment_in(cell: str) -> re.Match[str] | None:
    text = tidy(cell).lower()
    if (date := _NAMED_MONTH.match(text)) and date["month"] in _MONTHS:
        month, day = _MONTHS.index(date["month"]) + 1, date["before"] or date["after"]
        text = f"{date['year'].rjust(3, '0').rjust(4, '2')}-{month}-{day} {text[date.end() :]}"
    return _MOMENT.fullmatch(text)


def _bare(cell: str) -> str:
    text = tidy(cell).lower().replace("\u2212", "-").replace("\u2013", "-")
    text = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text)  # as accountants write a minus
    return re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", text)  # between thousands
