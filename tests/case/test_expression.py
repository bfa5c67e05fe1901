import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hho_mpi.case.expression import Expression, VectorExpression
from hho_mpi.case.operations import FUNCTIONS
from hho_mpi.errors import InputError

POINT = np.array([2.0, 3.0, 0.5])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + x*y - z", 6.5),
        ("-x^2", -4),
        ("2*x^3 + 1", 17),
        ("x^y^2", 512),
        ("(x^2)^3", 64),
        ("x**-1*y", 1.5),
        ("12/x/y", 2),
        ("x - y - 1", -2),
        ("- - +x", 2),
        ("7 % y", 1),
        (".5e1 + 1. + 1E-1", 6.1),
        ("1 < x <= 2 < y", 1),
        ("3 > x > 2", 0),
        ("(3 > x) == 1", 1),
        ("(x > 0) + (y > 0)", 2),
        ("x > 5 and y > 5 or z != 1", 1),
        ("not x > 5 and not(y == 3)", 0),
        ("min(x, y, z) + max(x, 2*y)", 6.5),
        ("where(x < y, cos (pi), 7)", -1),
        ("2 \N{MULTIPLICATION SIGN}\n x \N{MINUS SIGN} λ", 3.75),
        ("where(x > 5, sqrt(x - 5), 1/0 > 0)", 1),
        ("x > 5 and log(x - 5) > 0", 0),
        ("x < 5 or log(x - 5) > 0", 1),
        ("1/(1 + exp(1000*x))", 0),
    ],
)
def test_values(text, value):
    assert Expression(text, constants={"λ": 0.25})(POINT) == pytest.approx(value, abs=1e-15)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if hasattr(math, name)])
def test_functions_agree_with_the_standard_library(name):
    arguments = [1.5 if name == "acosh" else 0.3, 0.7][: FUNCTIONS[name][1]]
    expression = Expression(f"{name}({', '.join('xy'[: len(arguments)])})")
    assert expression(np.array(arguments)) == pytest.approx(getattr(math, name)(*arguments))


@pytest.mark.parametrize("shape", [(), (0,), (3, 4), (20_000,)])
def test_shapes_and_the_third_coordinate_in_2d(shape):
    points = np.random.default_rng(0).random((*shape, 2))
    field = VectorExpression([Expression("x*y + z"), Expression(3)])
    values = pickle.loads(pickle.dumps(field))(points)
    assert len(field) == 2 and values.shape == (*shape, 2)
    assert (values[..., 0] == points.prod(axis=-1)).all() and (values[..., 1] == 3).all()


def test_long_polynomials_and_deep_nesting():
    coefficients = np.random.default_rng(1).normal(size=(17, 17, 17))
    terms = [f"{c:+.17g}*x^{i}*y^{j}*z**{k}" for (i, j, k), c in np.ndenumerate(coefficients)]
    points = np.random.default_rng(2).uniform(-1, 1, (50, 3))
    expected = np.polynomial.polynomial.polyval3d(*points.T, coefficients)
    assert Expression(" ".join(terms))(points) == pytest.approx(expected, abs=1e-11)
    assert Expression("1 + z*(" * 300 + "1" + ")" * 300)(POINT) == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "a number or a name is missing"),
        ("x +", "a number or a name is missing at character 4"),
        ("(x", "closing bracket"),
        ("x)", "out of place"),
        ("2x", "each product with"),
        ("x(1 - x)", r"write x\*\("),
        ("0,5*x", "write 0.5 for 0,5"),
        ("(0,5)*x", "write 0.5 for 0,5"),
        ("sin(0,5)", "write 0.5 for 0,5"),
        ("max(x)", "2 or more"),
        ("x = 1", "=="),
        ("x > 0 & y > 0", "'and'"),
        ("1 if x else 2", "where"),
        ("Sin(x)", "mean 'sin'"),
        ("sin", r"Write sin\("),
        ("hieght", "mean 'height'"),
        ("__import__('os')", "not a function"),
        ("x.real", "out of place"),
        ("[x][0]", "in place of a number"),
        ("9**9**9**9", "not a finite number"),
        ("1e999", "not a finite number"),
        ("1/(x - 2)", r"is inf at the point \(2, 3, 0.5\)"),
        ("(-x)^0.5", "is nan"),
        ("sqrt(-x) > 0", "is nan"),
        ("where(log(-x), 1, 2)", "is nan"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, "limit of 1000 levels", id="deep"),
        pytest.param("x+" * 500_000 + "x", "limit of 1000000 characters", id="long"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=f"^a.toml: exact.pressure: .*{cause}"):
        Expression(text, "a.toml: exact.pressure", {"height": 1})(POINT)


def combine(parts):
    pairs = st.tuples(parts, st.sampled_from(["+", "-", "*", "/", "**", "<", ">="]), parts)
    return pairs.map(" ".join) | parts.map("({})".format) | parts.map("-{}".format)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.recursive(st.sampled_from(["x", "y", "z", "1.5"]), combine, max_leaves=8))
def test_precedence_is_that_of_python(text):
    try:
        expected = float(eval(text, dict(zip("xyz", POINT.tolist(), strict=True))))
    except (ArithmeticError, TypeError):  # infinite or complex
        return
    if math.isfinite(expected):
        assert Expression(text.replace("**", "^"))(POINT) == pytest.approx(expected)
