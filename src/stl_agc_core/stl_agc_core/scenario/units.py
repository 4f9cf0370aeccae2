"""Numbers as people type them: `2e-2`, `60 ms`, `45°`, `pi/3`, `10 %`."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from functools import cache, lru_cache

from stl_agc_core.errors import ScenarioError, StlAgcError
from stl_agc_core.formula.parser import parse_expression
from stl_agc_core.formula.syntax import Number
from stl_agc_core.formula.tokens import brief

LARGEST = 1e12
LEAST_POSITIVE = 1e-12
"""For what must be more than zero: the design divides by such numbers, and by their squares."""
ANY_UNIT = "SI"
"""For the states of a user's model, whose dimensions are not known."""

_DEGREE = math.pi / 180
# Per unit of the product, each spelling and its size: an integer is a power of ten.
UNITS: dict[str, dict[str, int | float]] = {
    "s": {"s": 0, "ms": -3, "min": 60.0, "h": 3600.0},
    "Hz": {"Hz": 0, "kHz": 3},
    "1/s": {"1/s": 0, "/s": 0},
    "m": {"m": 0, "cm": -2, "mm": -3, "km": 3},
    "m/s": {"m/s": 0, "cm/s": -2, "mm/s": -3},
    "m/s^2": {"m/s^2": 0},
    "rad": {"rad": 0, "deg": _DEGREE},
    "rad/s": {"rad/s": 0, "deg/s": _DEGREE, "rpm": math.tau / 60},
    "rad/s^2": {"rad/s^2": 0, "deg/s^2": _DEGREE},
    "kg": {"kg": 0},
    "Nm": {"Nm": 0},
    "°C": {"°C": 0, "C": 0},
    "share": {"%": -2},
    "": {},
}
UNITS[ANY_UNIT] = {name: size for sizes in UNITS.values() for name, size in sizes.items()}

_SYNONYMS = (
    (r"degrees?|[°º˚]", "deg"),
    (r"radians?", "rad"),
    (r"millisec(ond)?s?|msec", "ms"),
    (r"sec(ond)?s?", "s"),
    (r"minutes?", "min"),
    (r"met(er|re)s?", "m"),
    (r"²", "^2"),
    (r"\s", ""),
)
_NUMBER = re.compile(r"([+-]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d{1,4})?)\s*(.*)", re.DOTALL)
_ARITHMETIC = re.compile(r"pi|π|^[\d. ]+/[\d. ]+$")
_MINUS = re.compile("[\u2010-\u2014\u2212]")


def read_number(text: str, unit: str = "", unbounded: bool = False) -> float:
    """Return the number in `unit`, a key of `UNITS`. With `unbounded` it may be `inf`.

    The error has no place, and its cause is worded to follow the name of a key.
    """
    text = _MINUS.sub("-", text.strip())
    word = text.lower().lstrip("+-").lstrip(".")
    if word in ("inf", "infinity") and unbounded:
        return -math.inf if text.startswith("-") else math.inf
    if word in ("nan", "inf", "infinity"):
        raise ScenarioError(f"is {brief(text)}, which is not finite", "Give a finite number.")
    value = _worked_out(text) if _ARITHMETIC.search(word) else _with_unit(text, unit)
    if not abs(value) <= LARGEST:
        raise ScenarioError(
            f"is {brief(text)}, past the limit of {LARGEST:.0e} on any number", "Check its unit."
        )
    return value


def _with_unit(text: str, unit: str) -> float:
    found = _NUMBER.fullmatch(text) if len(text) < 100 else None
    if found and not found[2]:
        return float(found[1])
    size = _sizes(unit).get(_spelling(found[2])) if found else None
    if not found or (size is None and re.match(r"[\d.,:'\u2019+-]|x[\da-fA-F]", found[2])):
        raise _not_a_number(text)
    if size is None:
        known = ", ".join(UNITS[unit])
        remedy = f"Use {known}, or no unit." if known else "Give a plain number."
        raise ScenarioError(f"cannot have the unit {brief(found[2])}", remedy)
    # Moving the decimal point makes `7 cm` the very same float as 0.07.
    return float(Decimal(found[1]).scaleb(size)) if type(size) is int else float(found[1]) * size


@cache
def _sizes(unit: str) -> dict[str, int | float]:
    return {_spelling(name): size for name, size in UNITS[unit].items()}


@lru_cache(maxsize=256)
def _spelling(unit: str) -> str:
    unit = unit.lower()
    for pattern, plain in _SYNONYMS:
        unit = re.sub(pattern, plain, unit)
    return unit


def _worked_out(text: str) -> float:
    try:
        constant = parse_expression(text.removesuffix("rad"), None)
    except StlAgcError:
        raise _not_a_number(text) from None
    if not isinstance(constant, Number):
        raise _not_a_number(text)
    return constant.value


def _not_a_number(text: str) -> ScenarioError:
    remedy = "Write it like `0.02`, `2e-2` or `pi/4`."
    if re.search(r"\d:\d", text):
        remedy = "Write a time in seconds or with its unit, as in `90` or `1.5 min`."
    elif re.search(r"\d,\d", text):
        remedy = "A comma is ambiguous: use a decimal point, and no thousands separator."
    elif "," in text:
        remedy = "A list goes in brackets, as in `[0.1, 0.6]`."
    return ScenarioError(f"is {brief(text)}, which is not a number", remedy)
