"""Flows through nozzles, orifices, stenoses and manifolds, far faster there than at their inlet.

A throat has a width of 1 and a mean speed of 1, so the Reynolds number is the throat's.
"""

from math import pi

from benchmarks.user_flows import Flow


def narrow(
    geometry: str, dimension: int, degree: int, reynolds: float, open_jet: bool, **sizes: float
) -> Flow:
    """A geometry with `branches` is whole, and any other is a half in 2D and a quarter in 3D."""
    throat = pi / 4 if dimension == 3 else 1
    rate = throat * sizes.get("branches", 2 ** (1 - dimension))
    sizes["round"] = dimension - 2
    return Flow(geometry, dimension, degree, reynolds, sizes, flow_rate=rate, open_jet=open_jet)


# The start and the scales were developed on these.
DEVELOPMENT = [
    narrow("jet", 2, 2, 200, False, ratio=4, after=60),
    narrow("jet", 3, 1, 500, False, ratio=9, size=0.3),
    narrow("jet", 3, 2, 200, True, ratio=100, size=0.45),
    narrow("orifice", 2, 2, 100, True, ratio=30),
    narrow("orifice", 2, 1, 500, True, ratio=10, size=0.15),
    narrow("orifice", 3, 2, 300, False, ratio=16, size=0.4),
    narrow("manifold", 2, 2, 500, False, ratio=20, branches=3, size=0.2),
    narrow("manifold", 3, 1, 400, False, ratio=8, branches=3, size=0.4),
]

# These were written only once those were settled.
HELD_OUT = [
    narrow("waist", 2, 3, 500, True, ratio=4, size=0.3, after=40),
    narrow("waist", 3, 2, 500, False, ratio=4, size=0.35, after=20),
    narrow("waist", 3, 1, 300, True, ratio=50, size=0.3),
    narrow("die", 2, 2, 500, False, ratio=100, size=0.15),
    narrow("die", 3, 2, 500, False, ratio=64, size=0.4),
    narrow("jet", 2, 1, 150, True, ratio=40, size=0.2, after=80),
    narrow("orifice", 3, 1, 500, True, ratio=100, size=0.3),
    narrow("manifold", 2, 3, 300, False, ratio=5, branches=6, size=0.35),
]
