"""The stretches that are blamed for a violation."""

import numpy as np
import pytest

from stl_agc_core.formula.open_ends import ending_at
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.syntax import Signature
from stl_agc_core.monitor.diagnosis import failures
from stl_agc_core.monitor.trace import Trace

A, B = [0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0, 0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("G[0,8] (a -> F[0,2] b)", {"a": [[5, 6]], "b": [[5, 8]]}),
        ("always not a", {"a": [[1, 2], [5, 6]]}),
        ("G[3,10] not a and F[0,3] b", {"a": [[5, 6]]}),
        ("F[3,7] b", {"b": [[3, 7]]}),
        ("always (b -> once[0,2] a)", {"b": [[9, 10]], "a": [[7, 10]]}),
        ("not a U[0,4] b", {"a": [[1, 2]], "b": [[0, 2], [3, 4]]}),
        ("F a", {}),
    ],
)
def test_blame(text, expected):
    own = Signature(("a", "b"), flags=("a", "b"))
    formula = ending_at(parse_formula(text, own, open_ends=True), 10)
    trace = Trace(np.arange(11.0), own.states, np.column_stack([A, B]).astype(float))
    found = failures(formula, {None: trace}, np.inf)
    assert {each.text: spans.round(6).tolist() for each, spans in found} == expected
