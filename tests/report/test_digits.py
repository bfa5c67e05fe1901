"""A figure is written to the digits that its bar supports."""

import math

import numpy as np
import pytest

from hho_mpi.report.digits import with_bar


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (14.29312, 0.00101, "14.2931 +/- 0.0011"),
        (14.29312, 0.0996, "14.29 +/- 0.10"),
        (-101325.7, 1230, "-101300 +/- 1300"),
        (-1e-9, 0.02, "0 +/- 0.020"),
        (3.14159e-9, 2e-11, "3.142e-09 +/- 2.0e-11"),
        (6.9771e-6, 6.5e-8, "6.977e-06 +/- 6.5e-08"),
        (0.9471952, 8.2e-5, "0.947195 +/- 0.000082"),
        (0, 0, "0 +/- 0"),
        (14.29312, math.inf, "14.3 (no bar)"),
    ],
)
def test_examples(value, error, text):
    assert with_bar(value, error) == text


def test_a_bar_never_shrinks_and_its_value_moves_little():
    random = np.random.default_rng(0)
    for size, share in 10 ** random.uniform([-12, -13], [12, 1], (500, 2)):
        value, error = float(size * random.normal()), float(size * share)
        shown, bar = map(float, with_bar(value, error).split(" +/- "))
        assert error * (1 - 1e-9) <= bar <= 1.1 * error and float(f"{bar:.1e}") == bar
        assert abs(shown - value) <= 0.06 * bar
