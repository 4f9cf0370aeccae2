"""What the grammar reads, what it refuses, and that printed expressions read back."""

import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from stl_agc_core.errors import FormulaError
from stl_agc_core.formula.parser import parse_expression, parse_formula
from stl_agc_core.formula.parts import agents_in, predicates_in
from stl_agc_core.formula.printer import unparse
from stl_agc_core.formula.syntax import (
    PLANAR_POSE,
    Always,
    And,
    Binary,
    Call,
    Eventually,
    Number,
    Predicate,
    Signature,
    State,
    Wrap,
)
from stl_agc_core.formula.values import value_of
from stl_agc_core.monitor.offline import evaluate
from stl_agc_core.monitor.trace import Trace

FLEET = {"robot_1": PLANAR_POSE, "robot_2": PLANAR_POSE, "room": Signature(("T",))}


def read(text):
    return parse_formula(text, PLANAR_POSE, FLEET, "lab.yaml:14")


def test_tree_of_a_task():
    low = Predicate(Binary("-", State("T"), Number(21.0)))
    high = Predicate(Binary("-", Number(25.0), State("T")), strict=True)
    formula = parse_formula("F[0,1000] G[200,1000] (21 <= T\n  < 5^2)", Signature(("T",)))
    assert formula == Eventually(0, 1000, Always(200, 1000, And((low, high))))
    assert [predicate.text for predicate in predicates_in(formula)] == ["21 <= T", "T < 5^2"]


def test_agents_that_a_formula_reads():
    assert agents_in(read("x > 0 U[0,1] not robot_2.y < room.T")) == {None, "robot_2", "room"}


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("x ≤ 1 ∧ y ≥ 2 ∨ ¬ x < 0", "(x <= 1 and y >= 2) or (not (x < 0))"),
        ("x > 0 && y > 0 || !(x > 1) & y > 1 | y > 2", "x>0 and y>0 or not x>1 and y>1 or y>2"),
        ("ALWAYS[0:1] Eventually [2 : 3] NOT ABS(x) > PI", "G[0,1] F[2,3] not abs(x) > pi"),
        ("□[0,1] ◇[0,2] x > 0 AND f[0,1] g[0,1] y > 0", "G[0,1]F[0,2]x>0 and F[0,1]G[0,1]y>0"),
        ("F[0,1] x > 0 and y > 0", "(F[0,1] (x > 0)) and (y > 0)"),
        ("x > 0 until[0,1] y > 0 and x > 1", "((x > 0) U[0,1] (y > 0)) and (x > 1)"),
        ("not x > 0 U[0,1] G[0,1] y > 0", "(not x > 0) U[0,1] (G[0,1] y > 0)"),
        ("x > 0 -> y > 0 → x > 1", "not x > 0 or not y > 0 or x > 1"),
        ("x > 0 or y > 0 Implies x > 1", "not (x > 0 or y > 0) or x > 1"),
        ("\ufeffx\u00a0>=\r\n\t2e-2\u200b", "x >= 0.02"),
        ("x² + y**2 <= 2 × .5 − 1.", "x^2 + y^2 <= 0"),
        ("-x^2 > -2^2^3 + 2^-1", "0 - (x^2) > -255.5"),
        ("x<-1", "x < (-1)"),
        ("F[500ms, 1 min] G[0s:2*3] x > 0", "F[0.5,60] G[0,6] x > 0"),
        ("θ <= 45°", "theta <= π/4"),
        ("abs(theta - 90 deg) <= 0.5 rad", "abs(theta - pi/2) <= 0.5"),
        ("abs(deg(theta) + 180°) <= 7.5 DEG", "abs(deg(theta) + 180) <= 7.5"),
        ("-45° <= deg(theta) <= 2 * 20° + 5°", "-45 <= deg(theta) <= 45"),
        ("theta * 180 / pi <= 45°", "theta * 180 / pi <= 45"),
        ("deg(theta) <= deg(45°) and theta >= rad(45°)", "deg(theta) <= 45 and theta >= pi/4"),
        ("norm(2 * (p - [1, -2]) / 4) < 1", "norm([2*(x - 1)/4, 2*(y - -2)/4]) < 1"),
        ("x < norm([3, 4]) + sqrt(4) + cos(0) + log(exp(0))", "x < 8"),
    ],
)
def test_spellings(typed, clean):
    assert read(typed) == read(clean)


@pytest.mark.parametrize(
    "name", ["T", "f", "g", "u", "F", "G", "U", "F1", "s", "deg", "order", "ω"]
)
def test_states_may_be_named_like_operators(name):
    def parsed(state):
        text = f"F[0,1] {state} > 0 U[0,1] G[0,1] 2 * {state} < 1 or {state} > 2"
        return [p.margin for p in predicates_in(parse_formula(text, Signature((state,))))]

    for margin, expected in zip(parsed(name), [3, -5, 1], strict=True):
        assert value_of(margin, {State(name): 3.0}.get) == expected


def test_expression_with_constants_and_plain_headings():
    expression = parse_expression("-2 * k * (theta - room.T)", PLANAR_POSE, FLEET, {"k": 0.25})
    difference = Binary("-", State("theta"), State("T", "room"))
    assert expression == Binary("*", Number(-0.5), difference)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "is empty"),
        ("F[5,1] x > 0", r"window `\[5,1\]` is reversed.*Write \[1,5\]"),
        ("F[-1,1] x > 0", "into the past"),
        ("F[0,inf] x > 0", "no window that ends"),
        ("F[0,2e9] x > 0", "limit of 1e\\+09 s"),
        ("F[0,x] x > 0", "cannot be the end of a window"),
        ("F[0,5,10] x > 0", "A window is"),
        ("F[0,5) x > 0", "bracket of the other kind"),
        ("G(x > 0)", "`G` has no window"),
        ("eventually(x > 0)", "`eventually` has no window"),
        ("x > 0 until y > 0", "`until` has no window"),
        ("(x > 0", "never closed, at character 1"),
        ("x > 0)", "closes nothing"),
        ("x > 0 and", "nothing follows `and`"),
        ("x > 0 y > 0", "`y` is not expected"),
        ("x = 1 and y > 0", "Write `==`"),
        ("x => 1", "means implies.*write `>=`"),
        ("x < 0,5", "decimals with a point"),
        ("x < 5 ft", "the units are"),
        ("x < 5 s", "is a time"),
        ("x < nan", "not a finite number"),
        ("|x < 1", "never closed"),
        ("p[2] < 1", "not a known state"),
        ("F[0,5 m] x > 0", "is not a time"),
        ("a = x > 0; b = y > 0;", "`a` is never used"),
        ("x > 0; y > 0", "Join formulas"),
        ("min(x) > 0", "Over time"),
        ("f(x) > 0", "not a known function"),
        ("rise(x > 0)", "no operator `rise`"),
        ("0 < x > 1", "both directions"),
        ("F[0,1] x", "`x` is not a condition"),
        ("(x > 0) + 1 > 0", "is a condition"),
        ("thta > 0", "Did you mean `theta`"),
        ("X > 0", "Did you mean `x`"),
        ("robot1.x > 0", "unknown agent.*Did you mean `robot_1`"),
        ("room.x > 0", "not a known state.*Use one of: T"),
        ("nrom(p) < 1", "Did you mean `norm`"),
        ("abs(x, y) < 1", "one argument, not 2"),
        ("abs(p) < 1", "is a vector.*norm"),
        ("norm(p - [0,7, 0,6]) < 1", "vectors of 2 and 4 entries"),
        ("norm(p - 1) < 1", "applies `-` to a vector"),
        ("room.T < 25°", "is no angle"),
        ("x < 1 deg", "is no angle"),
        ("theta < 90° + 1", "with and without"),
        ("x / (1 - 1) > 0", "divides by zero"),
        ("x > sqrt(-1)", "not a real number"),
        ("x > 1e999", "limit on a constant"),
        ("x > 9^9^9^9", "limit on a constant"),
        ("__import__('os').system('true') > 0", "has no meaning"),
        ("x.__class__ > 0", "unknown agent"),
        ("x > \x1b[2J", r"'\\x1b' has no meaning"),
    ],
)
def test_refusals_give_place_cause_and_remedy(text, message):
    with pytest.raises(FormulaError, match=f"^lab.yaml:14: .*{message}") as caught:
        read(text)
    assert caught.value.remedy
    assert str(caught.value).isprintable()


def test_a_formula_without_an_owner_must_name_its_agents():
    with pytest.raises(FormulaError, match=r"as in `robot_1\.x`"):
        parse_formula("x > 0", None, FLEET)


OVERSIZED = {
    "length": "x > 0 and " * 20_000 + "x > 0",
    "digits": "x > " + "9" * 50_000,
    "brackets": "(" * 20_000 + "x > 0" + ")" * 20_000,
    "negations": "!" * 2000 + "x > 0",
    "operators": "G[0,1] " * 500 + "x > 0",
    "parts": "a0 = x > 0;" + "".join(f"a{k + 1} = a{k} or a{k};" for k in range(40)),
    "signs": "-" * 2000 + "x > 0",
    "sum": "x + " * 2000 + "x > 0",
    "implications": "x > 0 -> " * 500 + "x > 0",
    "spread": "norm(p * " * 30 + "x" + ")" * 30 + " > 0",
}


@pytest.mark.parametrize("kind", OVERSIZED)
def test_limits(kind):
    with pytest.raises(FormulaError, match="limit") as caught:
        read(OVERSIZED[kind])
    assert len(str(caught.value)) < 400


@pytest.mark.parametrize(
    "text",
    [
        "(G[0,0.01] " * 99 + "x > 0" + ")" * 99,
        "(x > 0 U[0,0.01] " * 40 + "x > 0" + ")" * 40,
        "abs(" * 99 + "theta" + ")" * 99 + " > 0",
        " and ".join(["x > 0"] * 500),
    ],
    ids=["always", "until", "calls", "conjuncts"],
)
def test_what_is_within_the_limits_can_be_judged(text):
    trace = Trace(np.arange(3.0), PLANAR_POSE.states, np.ones((3, 3)))
    assert evaluate(read(text), {None: trace}).robustness == 1
    assert hash(read(text)) == hash(read(text))


WORDS = [*"GFUxp()[],:<-+*/^!&|²°01", "theta", "abs", "norm", "wrap", "deg", "[0,1]", " s", "1e9"]


@settings(max_examples=200)
@given(st.one_of(st.text(max_size=12), st.lists(st.sampled_from(WORDS), max_size=12).map(" ".join)))
def test_any_text_is_read_or_refused(text):
    for candidate in (text, f"F[0,1] ({text}) > 0"):
        with suppress(FormulaError):
            assert list(predicates_in(read(candidate)))


NUMBERS = st.floats(-1e3, 1e3)
STATES = st.sampled_from([State("x"), State("theta"), State("T", "room")])


def grown(inner):
    """Operations with a state somewhere in them, as the parser folds the others."""
    side, signs = st.one_of(inner, st.builds(Number, NUMBERS)), st.sampled_from("+-*/^")
    return st.one_of(
        st.builds(Binary, signs, inner, side),
        st.builds(Binary, signs, side, inner),
        st.builds(Call, st.sampled_from(["abs", "deg", "tanh"]), st.tuples(inner)),
        st.builds(Call, st.just("norm"), st.tuples(inner, side)),
        st.builds(Wrap, inner, NUMBERS),
    )


@settings(max_examples=200)
@given(st.recursive(STATES, grown, max_leaves=8))
def test_printed_expressions_read_back(expression):
    text = unparse(expression)
    assume("/ 0.0" not in text and "/ -0.0" not in text)
    assert parse_expression(text, PLANAR_POSE, FLEET) == expression


def margin_at(text, degrees):
    """Return the robustness with the owner and robot_1 at this heading, and robot_2 at 178."""
    headings = {None: degrees, "robot_1": degrees, "robot_2": 178}
    traces = {
        agent: Trace(np.zeros(1), PLANAR_POSE.states, np.array([[0, 0, math.radians(heading)]]))
        for agent, heading in headings.items()
    }
    return evaluate(read(text), traces).robustness


@pytest.mark.parametrize(
    ("text", "margins"),
    [
        ("abs(deg(theta) + 180) <= 7.5", {175: 2.5, -175: 2.5, 0: -172.5}),
        ("norm([x, deg(pi - theta)]) <= 7.5", {175: 2.5, -175: 2.5}),
        ("(deg(theta) - 180)^2 <= 100", {175: 75, -175: 75}),
        ("170 <= deg(theta) <= 190", {175: 5, -175: 5, 10: -160}),
        ("deg(theta) >= -190 and x <= 99 and -170 >= deg(theta)", {175: 5, -175: 5}),
        ("-100 <= deg(theta) <= 100", {0: 100, 95: 5, -95: 5, 170: -70}),
        ("deg(theta) < 170 or deg(theta) > 190", {-175: -5, -160: 10, 160: 10}),
        ("not deg(theta) < 170 and not deg(theta) > 190", {175: 5, -175: 5}),
        ("deg(theta) >= 170 implies deg(theta) > 190", {-175: -5, -160: 10}),
        ("deg(theta) >= 170 or deg(theta) <= -170", {175: 5, -175: 5, 0: -170}),
        ("deg(theta) >= 170", {175: 5, -175: -345}),
        ("abs(deg(robot_1.theta - robot_2.theta)) <= 10", {-178: 6, 170: 2}),
        ("abs(deg(robot_2.theta) - deg(robot_1.theta) - 180) <= 10", {0: 8, -4: 8}),
        ("deg(robot_1.theta) >= deg(robot_2.theta)", {-178: 4, 170: -8}),
    ],
)
def test_headings_live_on_the_circle(text, margins):
    for degrees, margin in margins.items():
        for turns in (-2, 0, 1):
            assert margin_at(text, degrees + 360 * turns) == pytest.approx(margin)


def test_a_single_heading_is_wrapped_in_place():
    wrapped = Binary("-", Wrap(State("theta"), 3.0), Number(3.0))
    assert read("abs(theta - 3) <= 1").margin == Binary("-", Number(1.0), Call("abs", (wrapped,)))
