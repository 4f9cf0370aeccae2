"""A file's bytes as text, however an editor saved them."""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path

from stl_agc_core.errors import ScenarioError
from stl_agc_core.scenario import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's mark, which it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_END = re.compile("\r?\r\n|[\r\x85\u2028\u2029]")
_ODD_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u3000]")
_INVISIBLE = re.compile("[\xad\u200b-\u200f\u2060\ufeff]")
_WIDE = re.compile("[\uff01-\uff5e℃]+")
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_BLANK_LINE = re.compile(r"^[ \t\f]+(?=#|$)", re.MULTILINE)
_UNDECODED = re.compile("[\udc80-\udcff]")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SAVE_AS_UTF_8 = "Save the scenario as plain text in UTF-8."


def read_text(path: Path) -> str:
    """Return the text of a file in UTF-8, UTF-16 or UTF-32."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise ScenarioError(
            f"cannot read the file: {error.strerror}",
            "Name a scenario file that you may read.",
            str(path),
        ) from None
    _check_size(len(data), str(path))
    encoding = encoding_of(data)
    try:
        return data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        cause = f"the file starts as {encoding.upper()} text, but is damaged or is not text"
        raise ScenarioError(cause, _SAVE_AS_UTF_8, str(path)) from None


def tidy(text: str, file: str) -> str:
    """Return the text with plain line ends, spaces and letters. Every line keeps its number."""
    _check_size(len(text), file)
    text = _LINE_END.sub("\n", text.rstrip("\x1a"))
    if "```" in text:
        text = _FENCE.sub("", text)
    if not text.isascii():
        text = _INVISIBLE.sub("", _ODD_SPACE.sub(" ", unicodedata.normalize("NFC", text)))
        text = _WIDE.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    if _UNDECODED.search(text):
        text = "\n".join(line if line.isascii() else _mended(line) for line in text.split("\n"))
    if "\t" in text or "\f" in text:  # YAML trips over a tab even on a line that says nothing
        text = _BLANK_LINE.sub(lambda blank: " " * len(blank[0]), text)
    if found := _UNPRINTABLE.search(text):
        line = text.count("\n", 0, found.start()) + 1
        cause = (
            f"byte 0x{ord(found[0]) & 0xFF:02X} is not UTF-8, and no mark names the encoding"
            if _UNDECODED.match(found[0])
            else f"U+{ord(found[0]):04X} is not a printable character"
        )
        raise ScenarioError(cause, _SAVE_AS_UTF_8, f"{file}:{line}")
    return text


def encoding_of(data: bytes) -> str:
    """Return the encoding that a text's first bytes show, or else UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, the first character is ASCII, and its zero bytes give the encoding away.
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    unmarked = {"000x": "utf-32-be", "x000": "utf-32-le", "0x0x": "utf-16-be", "x0x0": "utf-16-le"}
    return unmarked.get(zeros, "utf-8")


def _mended(line: str) -> str:
    """Mend what is certain in any Western code page: the degree sign, and a comment."""
    said, *comment = re.split(r"((?:^|\s)#)", line, maxsplit=1)
    return said.replace("\udcb0", "°") + _UNDECODED.sub("\ufffd", "".join(comment))


def _check_size(size: int, file: str) -> None:
    if size > limits.FILE_BYTES:
        raise ScenarioError(
            f"the scenario is larger than the limit of {limits.FILE_BYTES // 2**20} MiB",
            "Write what agents share under `defaults`, and regular fleets as `groups`.",
            file,
        )
