"""Traced kernels against the same arithmetic done directly."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stl_agc_core.numerics.kernel import clip, compile_kernel, traced

numbers = st.floats(-20, 20)


def formula(pair, scale, functions=traced):
    a, b = pair
    size = functions.sqrt(a * a + b**2 + 1)
    picked = functions.where(a < b, functions.sin(a) / size, 2 - functions.tanh(b))
    return picked * scale, [functions.maximum(-a, abs(b)), functions.floor(a) + functions.log(size)]


@given(numbers, numbers, numbers)
def test_both_targets_agree_with_numpy(a, b, scale):
    expected = formula((a, b), scale, np)
    scalar = compile_kernel(formula, 2, None)((a, b), scale)
    lanes = compile_kernel(formula, 2, None, arrays=True)(np.array([[a, 0.0], [b, 0.0]]), scale)
    assert [scalar[0], *scalar[1]] == pytest.approx([expected[0], *expected[1]])
    assert [lanes[0][0], lanes[1][0][0], lanes[1][1][0]] == pytest.approx([scalar[0], *scalar[1]])


@pytest.mark.parametrize("value", [-1.0, 0.0, 1e308, math.inf, math.nan])
def test_scalar_code_gives_what_numpy_gives_instead_of_raising(value):
    def risky(x, functions=traced):
        return functions.sqrt(x), 1 / x, functions.exp(x), functions.sin(x), functions.power(x, 1.5)

    with np.errstate(all="ignore"):
        expected = np.isfinite(risky(np.float64(value), np))
    assert np.isfinite(compile_kernel(risky, None)(value)).tolist() == expected.tolist()


def test_a_branch_on_a_term_is_refused():
    with pytest.raises(TypeError, match="cannot branch"):
        compile_kernel(lambda x: 1.0 if x > 0 else 0.0, None)


@given(numbers)
def test_clip(value):
    kernel = compile_kernel(lambda x: (clip(x, -1.0, 2.0), clip(x, -math.inf, 0.0)), None)
    assert kernel(value) == (min(max(value, -1), 2), min(value, 0))
