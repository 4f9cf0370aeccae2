"""Print traced formulas as C, and build them. No text of a user reaches the source."""

from __future__ import annotations

import ctypes
import math
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from stl_agc_core.numerics.kernel import Term, Value

_OPERATIONS = {
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "divide": "{0} / {1}",
    "power": "pow({0}, {1})",
    "maximum": "{1} > {0} ? {1} : {0}",
    "minimum": "{1} < {0} ? {1} : {0}",
    "less": "{0} < {1} ? 1.0 : 0.0",
    "where": "{0} != 0 ? {1} : {2}",
    "abs": "fabs({0})",
    "arctan": "atan({0})",
    **{name: name + "({0})" for name in ("sqrt", "exp", "log", "sin", "cos", "tanh", "floor")},
}
# glibc has versions of these that take several lanes at once.
_HEADER = "#include <math.h>\n#include <string.h>\n" + "".join(
    f"#pragma omp declare simd notinbranch\ndouble {name}(double);\n" for name in ("exp", "log")
)
_FLAGS = "-O3 -march=native -fopenmp-simd -fno-math-errno -fno-trapping-math -shared -fPIC"


def over_lanes(
    reads: Mapping[str, Sequence[Term]],
    operations: Sequence[Term],
    writes: Mapping[str, Sequence[Value]],
    last: str = "",
) -> str:
    """Return a loop body that reads rows of the named arrays, computes, and writes rows."""
    lines = [
        f"const double {term.name} = {array}[{row} * LANES + lane];"
        for array, terms in reads.items()
        for row, term in enumerate(terms)
    ]
    lines += [
        f"const double {term.name} = {_OPERATIONS[term.operation]};".format(
            *map(text, term.operands)
        )
        for term in operations
    ]
    lines += [
        f"{array}[{row} * LANES + lane] = {text(value)};"
        for array, values in writes.items()
        for row, value in enumerate(values)
    ]
    return "\n".join(["for (int lane = 0; lane < LANES; lane++) {", *lines, last, "}"])


def text(value: Value) -> str:
    """Return a term's name, or a number, in C."""
    if isinstance(value, Term):
        return value.name
    if math.isfinite(value):
        return f"({float(value)!r})"
    return "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "(-INFINITY)"


def build(source: str) -> ctypes.CDLL | None:
    """Return the compiled library, or None where there is no compiler or it fails."""
    compiler = shutil.which("cc")
    if compiler is None:
        return None
    try:
        with tempfile.TemporaryDirectory() as folder:
            library = str(Path(folder, "loop.so"))
            command = [compiler, *_FLAGS.split(), "-x", "c", "-", "-o", library, "-lmvec", "-lm"]
            subprocess.run(
                command, input=_HEADER + source, text=True, capture_output=True, check=True
            )
            return ctypes.CDLL(library)
    except (OSError, subprocess.CalledProcessError):
        return None
