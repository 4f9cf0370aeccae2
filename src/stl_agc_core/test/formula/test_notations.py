"""Formulas as people write them for rtamt, Breach and LaTeX."""

import math

import pytest

from stl_agc_core.errors import FormulaError, ScenarioError
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.parts import predicates_in, signals_in
from stl_agc_core.formula.syntax import PLANAR_POSE, Always, Signature, State, horizon
from stl_agc_core.formula.values import value_of
from stl_agc_core.scenario.loader import scenario_from_dict, with_overrides

OWN = Signature(("x", "y", "theta", "on", "v_max"), ("theta",), PLANAR_POSE.vectors, ("on",))


def read(text, own=OWN):
    return parse_formula(text, own, {"robot_1": PLANAR_POSE}, open_ends=True)


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("always (x > 0)", "G[0,inf] x > 0"),
        ("G F x > 0", "G[0,∞) F[0,+inf] x > 0"),
        ("[] <> !on", "always eventually not on"),
        ("always -1 < x", "G (-1 < x)"),
        ("x > 1 until y > 0", "(x > 1) U[0,inf] (y > 0)"),
        ("out = always[0:5](x > 0);", "G[0,5] x > 0"),
        ("out = (on and x > 0)", "on and x > 0"),
        ("k = 2; near = x < k + 1;\nphi := ev(near);", "F x < 3"),
        ("historically(once[1s:2s] on)", "H[0,inf] O[1,2] on"),
        ("x > 1 S[0,2] on", "(x > 1) since[0,2] (on)"),
        ("alw_[0,5] (ev_[0, 1] (x[t] > y[t]) => ~on)", "G[0,5] (F[0,1] x > y -> not on)"),
        ("on until_[0,5] x(t) > 0", "on U[0,5] x > 0"),
        ("G_{[0,5]} x > 0", "G[0,5] x > 0"),
        (r"$\Box_{[0,5]}\,\Diamond_{[0,\infty)} \left(x \geq 0\right)$", "G[0,5] F x >= 0"),
        (r"\mathbf{G}_{[0,5]} (\neg on \land |x| \le v_{\max})", "G[0,5] (!on & abs(x) <= v_max)"),
        (
            r"on \mathcal{U}_{[1,2]} \|p - [1, 2]\|_2 < 5\,\mathrm{cm}",
            "on U[1,2] norm(p-[1,2])<.05",
        ),
        (r"|\theta| \leq \frac{\pi}{2 + 2} \lor x^{2} > 1", "abs(theta) <= pi/4 or x^2 > 1"),
        (r"\theta \le 45^\circ", "theta <= 45 deg"),
        ("G |x| < 1 | ||p|| > 2 || on", "(G abs(x) < 1) or norm(p) > 2 or on"),
        ("x == 1", "0 >= abs(x - 1)"),
        ("on == true", "on == 1"),
        ("x < 200 cm + 500mm + 1 m", "x < 3.5"),
        ("v_max < 2 m/s^2 + 36 km/h and x^2 < 4 cm² + 3 m^2", "v_max < 12 and x^2 < 3.0004"),
        ("pow(x, 2) > ln(p[1])", "x^2 > log(y)"),
        ("max(abs(x), y) <= 1", "abs(x) <= 1 and y <= 1"),
        ("1 < max(x, min(y, 2 * x))", "1 < x or (1 < y and 1 < 2 * x)"),
        ("atan2(y, x) < 90 deg", "arctan2(y, x) < pi / 2"),
        (r"x > 1 /\ y > 1 \/ x>2/\y>2/\(on)/\!on", "x>1 and y>1 or x>2 and y>2 and on and !on"),
        (r"x < 1/\pi + 1/\sqrt{4} + 1/\|p\| + 1/\,2", "x < 1/pi + 0.5 + 1/norm(p) + 0.5"),
        ("theta <= 90/2 deg", "theta <= 45 deg"),
        ("x <= 1/2 cm and y <= 10^2 cm", "x <= 0.005 and y <= 1"),
        ("x <= 5 * 10^-1 km and y <= 1/2^2 km", "x <= 500 and y <= 250"),
        ("F[0, 1000/2 ms] x > 0", "F[0,0.5] x > 0"),
        ("x / 50 cm < 1 m / 50 cm + 1 / (50 cm)", "x / 0.5 < 4"),
        ("deg(theta) < pi/2 rad", "deg(theta) < 90"),
        ("theta < pi - pi/4 rad and x < 1/2 rad", "theta < pi - pi/4 and x < 0.5"),
        (r"\varphi_1 = \Box_{[0,5]}(x < 3)", "G[0,5] x < 3"),
        (r"\phi_{a} = \Box x < 3; \psi = \neg \phi_a;", "not G x < 3"),
        (r"x \in [0,3] \land y \notin [1, x]", "0 <= x <= 3 and not 1 <= y <= x"),
        ("theta not in [170 deg, 190 deg]", "not 170 deg <= theta <= 190 deg"),
        (r"x < 2\pi - 3π/4", "x < 2*pi - 3*pi/4"),
        (r"\top \mathcal{U}_{[0,5]} on \lor \bot", "true U[0,5] on or false"),
        (r"\|p - [1,2]^T - [3,4]^{\top}\| < 1", "norm(p - [1,2] - [3,4]) < 1"),
        (r"\|p\|_\infty < y + \lVert p \rVert_{1}", "max(abs(x), abs(y)) < y + (abs(x) + abs(y))"),
        (r"\lVert p \rVert_2^2 < 1", "norm(p)^2 < 1"),
        (r"v_\mathrm{max} < v_\max + v_{\rm max}", "v_max < v_max + v_max"),
        (r"G\left[0,5\right]\left[2 \cdot \left[x + 1\right] < 3\right]", "G[0,5] 2*(x+1) < 3"),
        (r"F_{[0,5]}[(x < 3) \;\&\; \left\{ on \right\}]", "F[0,5] (x < 3 and on)"),
        ("GF(x > 0) and FG[0,1] !on", "G F x > 0 and F G[0,1] not on"),
        ("always(x > 0) // comment", "G x > 0"),
        ("% a\n// b > 1\nx > 0 # c; and d\n/* e\n */ and on // f g", "x > 0 and on"),
        ("on iff x > 0 and y > 0", "(on -> x > 0 and y > 0) and (x > 0 and y > 0 -> on)"),
        ("on xor x > 0", "not (on <-> x > 0)"),
    ],
)
def test_other_notations(typed, clean):
    assert read(typed) == read(clean)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("F[500:1500ms] on", "give each end its unit"),
        ("F[2 min, 90 s] on", r"Write \[90 s,2 min\]"),
        ("x^2 cm < 1", "unit in its exponent"),
        (r"x < 1/2\pi", "not expected"),
        (r"x < 1/-2\pi", "not expected"),
        ("y < x // 2", "division or a comment"),
        ("y < abs(x) // v_max", "division or a comment"),
        ("G x < 1 # folded by YAML and G y < 1", "may hide a part"),
        ("on /* open", "never closed"),
        ("on iff on xor on", "Put brackets"),
        ("(on iff " * 40 + "on" + ")" * 40, "limit"),
    ],
)
def test_what_has_no_one_meaning_is_refused(text, complaint):
    with pytest.raises(FormulaError, match=complaint):
        read(text)


def test_the_margins_of_equalities_and_flags():
    found = list(predicates_in(read("x == 1 or x != 2 or x !== 0.25 or on or max(p) > y")))
    values = {"x": 0.25, "y": -1.0, "on": 0.0}
    margins = [value_of(each.margin, lambda state: values[state.name]) for each in found]
    assert margins == [-0.75, 1.75, 0, -0.5, 1.25]
    assert [each.strict for each in found] == [False, True, True, False, True]


@pytest.mark.parametrize(
    "name",
    [
        "min",
        "max",
        "pow",
        "once",
        "since",
        "historically",
        "always",
        "until",
        "ev",
        "alw",
        "H",
        "O",
        "S",
        "G",
        "m",
        "cm",
        "out",
        "true",
        "frac",
        "GF",
        "top",
        "iff",
        "xor",
        "t",
    ],
)
def test_names_that_were_free_stay_free(name):
    text = "N - 1 > 0 and once N > 2 * N since G[0,1] (1 < N until N >= max(N, 0) + 1) or N"
    found, expected = (
        read(text.replace("N", word), Signature((word,), flags=(word,))) for word in (name, "q")
    )
    assert repr(found).count("Predicate") == 5 and signals_in(found) == [State(name)]
    assert [type(part) for part in found.operands] == [type(part) for part in expected.operands]
    assert horizon(found) == math.inf


@pytest.mark.parametrize(
    "text", ["vx > 0", "sinh(x) > 0", "dtheta > 0", "robot_2.x > 0", "v_min > 0", "log2(x) > 0"]
)
def test_no_hint_changes_the_meaning(text):
    with pytest.raises(FormulaError, match="Use one of"):
        read(text)


def test_a_state_goes_before_an_operator_or_a_unit():
    own = Signature(("always", "s", "G"))
    typed = read("always -1 < 90 deg/s and 1 < G |s > 0", own)
    assert typed == read("(always) - 1 < (90 deg) / (s) and 1 < (G) or s > 0", own)


def test_fields_of_a_recording_are_named_by_their_paths():
    own = Signature(("x", "y"), vectors=PLANAR_POSE.vectors, open=True)
    formula = read(
        "twist.linear.x < robot_1.x + poses[-1].r[3] and min(ranges) > min(p) or ok", own
    )
    names = {"twist.linear.x", "poses[-1].r[3]", "min(ranges)", "x", "y", "ok"}
    assert set(signals_in(formula)) == {State("x", "robot_1"), *map(State, names)}


def mission(task, **keys):
    return scenario_from_dict({"agents": {"a": {"start": [0, 0, 0], "task": task}}, **keys})


def test_a_task_with_no_window_runs_to_the_duration():
    scenario = mission("always (x > 1 -> eventually x < 0)", duration=30)
    for each, end in ((scenario, 30), (with_overrides(scenario, duration=50), 50)):
        each.require_runnable()
        formula = each.agents["a"].task.formula
        assert type(formula) is Always and formula.end == formula.operand.operands[1].end == end
        assert horizon(formula) == end


def test_and_needs_one():
    with pytest.raises(ScenarioError, match="no `duration`"):
        mission("always x < 1").require_runnable()
    with_overrides(mission("F[0,5] always x < 1"), duration=5).require_runnable()
