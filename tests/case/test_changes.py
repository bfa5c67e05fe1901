"""Bounds on expressions, and the times at which they change."""

import numpy as np
import pytest
from pytest import approx

from hho_mpi.case.changes import find_changes
from hho_mpi.case.expression import Expression
from hho_mpi.case.intervals import Interval, enclose
from hho_mpi.case.operations import COMPARISONS, FUNCTIONS, OPERATORS, apply
from hho_mpi.case.phases import phases
from hho_mpi.case.timeline import Time

ARITIES = {
    **{name: 1 if name in ("not", "negative") else 2 for name in (*OPERATORS, *COMPARISONS)},
    **{name: arity or 3 for name, (_, arity) in FUNCTIONS.items()},
    "< <=": 3,
}
ORIGIN = np.zeros((1, 2))


def changes(text, points=ORIGIN, start=0.0, end=10.0):
    return find_changes(Expression(text, timed=True), points, Time(start, end, None, 1e-4, None))


def distinct(switches):
    return np.unique(switches.round(9))


@pytest.mark.parametrize("name", ARITIES)
def test_bounds_hold_every_value_and_close_in_on_it(name):
    random, shape = np.random.default_rng(1), (ARITIES[name], 400)
    centres = random.normal(0, 2, shape)
    radii = 10 ** random.uniform(-2, 1, shape)
    if name in ("**", "pow"):  # a negative number has only whole powers
        centres[1, :200], radii[1, :200] = random.integers(-4, 5, 200), 0
    inside = centres[:, None] + radii[:, None] * random.uniform(-1, 1, (shape[0], 200, 400))
    with np.errstate(all="ignore"):
        values, middle = apply(name, list(inside)), apply(name, list(centres))
        lower, upper = enclose(name, list(map(Interval, centres - radii, centres + radii)))
        tiny = 1e-12 * radii
        narrow = enclose(name, list(map(Interval, centres - tiny, centres + tiny)))
    slack = 1e-12 * abs(values)
    assert ((lower <= values + slack) & (values - slack <= upper))[np.isfinite(values)].all()
    for bound in narrow:
        assert bound == approx(middle, rel=1e-5, abs=1e-8, nan_ok=True)


def test_only_sums_products_and_logic_have_no_phase():
    plain = {name for name, arity in ARITIES.items() if not phases(name, [None] * arity)}
    assert plain == {"+", "-", "*", "negative", "and", "or", "not", "where"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("where(5 < t < 5.000001, 1, 0)", [5, 5.000001]),
        ("abs(t - 3.3) < 1e-7", [3.3 - 1e-7, 3.3, 3.3 + 1e-7]),
        ("min(t^2, 2, 9 - t)", [2**0.5, (37**0.5 - 1) / 2, 7]),
        ("max(sin(t), 0)", [np.pi, 2 * np.pi, 3 * np.pi]),
        ("floor(t/4) + sign(t - 1)", [1, 4, 8]),
        ("(t + 1) % 3", [2, 5, 8]),
        ("where(t > 2, sqrt(t - 2), 0)", [2]),
        ("atan2(t - 6, -1)", [6]),
        ("(1 + t)^3*sin(t)^2 + exp(-t) + abs(x)", []),
    ],
)
def test_switches(text, expected):
    assert distinct(changes(text).switches) == approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "pulse",
    ["exp(-{s}^2)", "1/(1 + {s}^2)", "1/cosh({s})^2", "tanh({s} + 1) - tanh({s} - 1)"]
    + ["2^(-{s}*{s})", "erf({s} + 1) - erf({s} - 1)", "atan({s} + 1) - atan({s} - 1)"]
    + ["cos({s}*1e-6)^2e12", "1/hypot(1, {s})", "(1 + {s}^2)^-1.5"],
)
def test_samples_show_a_pulse_of_a_millionth_of_the_run(pulse):
    text = pulse.format(s="((t - 7.123)/1e-5)")
    samples, expression = changes(text).samples, Expression(text, timed=True)
    with np.errstate(over="ignore"):
        values = [expression.at(time)(ORIGIN)[0] for time in samples]
    assert max(values) > 0.3 * expression.at(7.123)(ORIGIN)[0]
    assert len(samples) < 400


def test_each_point_has_its_own_switches():
    points = np.array([[1.5, 0], [2.5, 7], [2.5, 8], [30, 0]])
    assert distinct(changes("t > x", points).switches) == approx([1.5, 2.5])
    assert distinct(changes("t > x", points, start=-4, end=2).switches) == approx([1.5])


@pytest.mark.parametrize("text", ["max(sin(t), sin(t))", "abs(t*t - 2*t + 1)", "1/(t - t + 1)"])
def test_loose_bounds_do_not_make_the_search_endless(text):
    found = changes(f"({text})*(t < 3.3)")
    assert found.is_complete and len(found.samples) + len(found.switches) < 500
    assert 3.3 in distinct(found.switches)


def test_the_search_says_when_it_gives_up():
    assert changes("sin(1e3*t)").is_complete and not changes("sin(1e9*t)").is_complete
