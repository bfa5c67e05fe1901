"""Exact flows that had no part in fitting the error bar."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import solve_bvp
from scipy.optimize import brentq

from benchmarks.error_bars_flows import (
    OTHER_WALLS,
    OUTFLOW,
    RADIUS,
    STOKES,
    WALL,
    Flow,
    Grid,
    box,
    cut,
    duct,
    given,
    meshed,
    prism,
    probed,
)
from benchmarks.user_flows import GEOMETRIES

CELLS = ("triangles", "quadrilaterals"), ("prisms", "hexahedra"), ("tetrahedra",)
CURVED = ("annulus", "roller", "sector")
ODD = np.arange(1, 20000, 2.0)
CORE = 0.4  # the annulus's inner radius


def section(
    name: str, size: float, quadrilaterals: int = 0, layers: int = 0, **more: float
) -> Grid:
    """A plane shape, or a duct with that section: see section.geo."""
    cells = ("curved " if name in CURVED else "") + CELLS[np.sign(layers)][quadrilaterals]
    numbers = {"size": size, "quadrilaterals": quadrilaterals, "layers": layers, **more}
    return meshed(cells, GEOMETRIES / f"{name}.geo", 3 if layers else 2, **numbers)


def _cube_mean(function: Callable[..., np.ndarray]) -> float:
    """Over the unit cube, by Gauss's rule."""
    points, weights = np.polynomial.legendre.leggauss(40)
    values = function(*np.meshgrid(*[(points + 1) / 2] * 3))
    return values @ weights @ weights @ weights / 8


def _polynomial_text(polynomial: Polynomial, variable: str) -> str:
    offset, scale = polynomial.mapparms()
    terms = (f"{c}*({offset} + {scale}*{variable})^{n}" for n, c in enumerate(polynomial.coef))
    return f"({' + '.join(terms)})"


def jeffery_hamel(grid: Grid, reynolds: float, sign: int, is_pumped: bool = True) -> Flow:
    """The radial velocity is f(angle) / r, with f(0) = `sign`, and p = (2 nu f + c) / r^2, where
    nu f'' + 4 nu f + f^2 + 2 c = 0. The wide end has its exact traction. The narrow one has its
    velocity if the flow `is_pumped`, and else its traction too."""
    nu, half = 1 / reynolds, np.arctan(1 / 3)
    angles = np.linspace(-half, half, 401)
    guess = sign * np.array([1 - (angles / half) ** 2, -2 * angles / half**2])
    solved = solve_bvp(
        lambda _, f, c: [f[1], -4 * f[0] - (f[0] ** 2 + 2 * c[0]) / nu],
        lambda axis, wall, _: [axis[0] - sign, axis[1], wall[0]],
        angles[200:],
        guess[:, 200:],
        [0],
        tol=1e-10,
        max_nodes=100000,
    )
    profile, c = Polynomial.fit(angles, solved.sol(abs(angles))[0], 20), solved.p[0]
    f, slope = (_polynomial_text(each, "atan2(y, x)") for each in (profile, profile.deriv()))
    square = "(x^2 + y^2)"
    velocity, pressure = [f"{f}*{axis}/{square}" for axis in "xy"], f"(2*nu*{f} + {c})/{square}"
    traction = [
        f"nu*({f}*(y^2 - x^2) - {slope}*x*y)/{square}^2 - {pressure}",
        f"-nu*(2*{f}*x*y + {slope}*y^2)/{square}^2",
    ]
    narrow = given(velocity) if is_pumped else OUTFLOW | {"value": [f"-({t})" for t in traction]}
    boundary = {
        "narrow": {"where": "x < 1 + 1e-9", **narrow},
        "wide": {"where": "x > 3 - 1e-9", **OUTFLOW, "value": traction},
        "walls": OTHER_WALLS,
    }
    case = {"flow": {"reynolds": reynolds}, "boundary": boundary}
    shear, cosine = -nu * profile.deriv()(half), np.cos(half)
    known = {
        "narrow.mean_pressure": 3 * (2 * nu * profile + c).integ(lbnd=0)(half),
        "wide.flow_rate": 2 * profile.integ(lbnd=0)(half),
        "walls.force_x": 4 / 3 * cosine * (shear * cosine - c * np.sin(half)),
        **probed(case, velocity, pressure, [[1.7, 0.31]]),
    }
    return Flow(f"Jeffery-Hamel {'out' if sign > 0 else 'in'}, Re {reynolds}", grid, case, known)


def wannier(grid: Grid) -> Flow:
    """Stokes's flow round a cylinder that turns at unit rate, above a floor at unit speed."""
    radius, height = 0.5, 0.8
    s, spread = np.sqrt(height**2 - radius**2), np.arccosh(height / radius)
    f = 1 / (2 * spread)
    strength = 2 * f + radius**2 / s
    linear = f"({f}*y - {height * strength / 2})"
    b, c = (height + s) * strength, (height - s) * strength
    up, down = f"({s} + y)", f"({s} - y)"
    far, near = f"(x^2 + {up}^2)", f"(x^2 + {down}^2)"
    velocity = [
        f"1 - 2*{linear}*({up}/{far} + {down}/{near}) - {f}*log({far}/{near})"
        f" - {b}/{far}*({s} + 2*y - 2*y*{up}^2/{far})"
        f" - {c}/{near}*({s} - 2*y + 2*y*{down}^2/{near})",
        f"2*x*({linear}*(1/{far} - 1/{near}) - {b}*y*{up}/{far}^2 - {c}*y*{down}/{near}^2)",
    ]
    distance = f"hypot(x, y - {height})"
    boundary = {
        "roller": given(
            [f"{height} - y", "x"], where=f"{distance} < 0.6", surface=f"{distance} - {radius}"
        ),
        "box": given(velocity, on="rest"),
    }
    case = {"flow": STOKES, "boundary": boundary, "reference": {"centre": [0, height]}}
    known = {
        "roller.force_x": 4 * np.pi / spread,
        "roller.moment": -4 * np.pi * radius**2 * height / s,
        **_probed_velocity(case, velocity, [[0.83, 0.52]]),
    }
    return Flow("Wannier", grid, case, known)


def _probed_velocity(case: dict, velocity: Sequence, points: Sequence) -> dict[str, float]:
    values = probed(case, velocity, "0", points)
    return {name: value for name, value in values.items() if not name.endswith(".p")}


def spiral(grid: Grid, reynolds: float) -> Flow:
    """A porous core turns at unit speed and draws fluid from a porous cylinder at rest. The radial
    velocity is -1 / (4 r), and that round the axis a (1 / r - r^(1 - Re / 4))."""
    power = 1 - reynolds / 4
    a, r = 1 / (1 / CORE - CORE**power), "hypot(x, y)"
    rate = f"{a}*(1/{r}^2 - {r}^({power - 1}))"
    velocity = [f"-x/(4*{r}^2) - y*{rate}", f"-y/(4*{r}^2) + x*{rate}"]
    boundary = {
        "core": given(velocity, where=f"{r} < 0.7", surface=f"{r} - {CORE}"),
        "shell": given(velocity, on="rest", surface=f"{r} - 1"),
    }
    case = {"flow": {"reynolds": reynolds}, "boundary": boundary}
    known = {
        "core.moment": -2 * np.pi * a / reynolds * (2 + (power - 1) * CORE ** (power + 1)),
        **_probed_velocity(case, velocity, [[0.47, 0.29]]),
    }
    return Flow(f"spiral, Re {reynolds}", grid, case, known)


def suction(shape: str, cells: int, reynolds: float) -> Flow:
    """The asymptotic layer on a plate that draws fluid at a tenth of the stream's speed."""
    decay = reynolds / 10
    velocity = [f"1 - exp(-{decay}*y)", -0.1]
    boundary = {
        "plate": given(velocity, on="ymin"),
        "outlet": {"on": "xmax", **OUTFLOW},
        "stream": given(velocity, on="rest"),
    }
    case = {"flow": {"reynolds": reynolds}, "boundary": boundary}
    known = {"plate.force_x": 0.1, **_probed_velocity(case, velocity, [[0.61, 0.13]])}
    return Flow(f"suction layer, Re {reynolds}", box(shape, [cells, cells]), case, known)


def scraper(shape: str, cells: int) -> Flow:
    """Taylor's: a floor slides under a wall at rest. The stream function is r f(angle)."""
    angle, scale = "atan2(y, x)", np.pi**2 / 4 - 1
    sine, cosine = f"sin({angle})", f"cos({angle})"
    f = f"(pi^2/4*{sine} - {angle}*(pi/2*{sine} + {cosine}))/{scale}"
    slope = f"(({scale} - pi/2*{angle})*{cosine} + ({angle} - pi/2)*{sine})/{scale}"
    velocity = [f"{slope}*{cosine} + {f}*{sine}", f"{slope}*{sine} - {f}*{cosine}"]
    boundary = {
        "floor": given([1, 0], on="ymin"),
        "blade": {"on": "xmin", **WALL},
        "far": given(velocity, on="rest"),
    }
    case = {"flow": STOKES, "boundary": boundary}
    known = _probed_velocity(case, velocity, [[0.23, 0.36]])
    return Flow("Taylor's scraper", box(shape, [cells, cells]), case, known, has_corners=True)


def notch(slope: float, size: float, quadrilaterals: int = 0, layers: int = 0) -> Flow:
    return _round_wedge(slope, section("notch", size, quadrilaterals, layers, slope=slope), layers)


def cut_notch(slope: float, size: float) -> Flow:
    outline = [[0, 0], [-1, -slope], [-1, -1], [1, -1], [1, 1], [-1, 1], [-1, slope]]
    return _round_wedge(slope, cut(prism(outline, 2, 0), size), True)


def _round_wedge(slope: float, grid: Grid, is_solid: int) -> Flow:
    """The singular Stokes flow between walls at the angles -h and h, with the stream function
    r^(1 + s) (cos((1 + s) angle) / cos((1 + s) h) - cos((1 - s) angle) / cos((1 - s) h)), where
    sin(2 s h) = -s sin(2 h). In 3D the velocity along the edge is r^m cos(m angle), where
    m = pi / (2 h)."""
    h, length = np.pi - np.arctan(slope), np.hypot(1, slope)
    s, m = brentq(lambda s: np.sin(2 * s * h) + s * np.sin(2 * h), 0.4, 0.9), np.pi / (2 * h)
    a, b = "yz" if is_solid else "xy"
    r, angle = f"hypot({a}, {b})", f"atan2({b}, {a})"
    more, less = (f"({n}*{angle})/({np.cos(n * h)})" for n in (1 + s, 1 - s))
    f, turn = f"(cos{more} - cos{less})", f"({1 - s}*sin{less} - {1 + s}*sin{more})"
    power = f"{r}^({s - 1})"
    velocity = [
        f"{power}*({1 + s}*{b}*{f} + {a}*{turn})",
        f"{power}*({b}*{turn} - {1 + s}*{a}*{f})",
    ]
    across = 8 * length**s * (np.sin(h) - np.tan((1 - s) * h) * np.cos(h))
    known, point = {"wedge.force_y": across}, [0.27, 0.38]
    if is_solid:
        velocity, point = [f"{r}^{m}*cos({m}*{angle})", *velocity], [0.9, *point]
        known = {"wedge.force_x": 4 * length**m, "wedge.force_z": 2 * across}
    boundary = {
        "wedge": {"where": f"abs({angle}) > {h} - 1e-6", **WALL},
        "outer": given(velocity, on="rest"),
    }
    case = {"flow": STOKES, "boundary": boundary}
    known |= probed(case, velocity, f"-{4 * s}*{power}*sin{less}", [point])
    return Flow(f"corner of {np.degrees(2 * h):.0f}°", grid, case, known, has_corners=True)


def triangular_duct(grid: Grid, reynolds: float, is_pumped: bool) -> Flow:
    """Half of the unit square."""
    conductance = 1 / 48 - 4 / np.pi**5 * (1 / np.tanh(ODD * np.pi / 2) / ODD**5).sum()
    return duct("triangular duct", conductance, 1 / 2, grid, reynolds, is_pumped)


def sector_duct(grid: Grid, reynolds: float, is_pumped: bool) -> Flow:
    """Five sixths of a pipe, by a sine series in the angle."""
    waves = 3 / 5 * ODD
    conductance = (2 / (np.pi * ODD * waves * (waves + 2) ** 2)).sum()
    flow = duct("sector duct", conductance, 5 * np.pi / 6, grid, reynolds, is_pumped)
    flow.case["boundary"]["arc"] = _round_wall(1, "abs(atan2(z, y) + pi/6) > pi/6 + 1e-6")
    return replace(flow, known=_without_wall(flow), has_corners=True)


def _without_wall(flow: Flow) -> dict[str, float]:
    """The known figures of a duct whose wall is in several parts."""
    return {name: value for name, value in flow.known.items() if name != "wall.force_x"}


def _round_wall(radius: float, where: str) -> dict:
    return {
        **WALL,
        "where": f"1e-9 < x < 2 - 1e-9 and ({where})",
        "surface": f"hypot(y, z) - {radius}",
    }


def annular_duct(grid: Grid, reynolds: float, is_pumped: bool) -> Flow:
    gap, logarithm = 1 - CORE**2, -np.log(CORE)
    conductance = np.pi / 8 * (1 - CORE**4 - gap**2 / logarithm)
    flow = duct("annular duct", conductance, np.pi * gap, grid, reynolds, is_pumped)
    flow.case["boundary"]["core"] = _round_wall(CORE, "hypot(y, z) < 0.7")
    flow.case["boundary"]["wall"] = {**OTHER_WALLS, "surface": "hypot(y, z) - 1"}
    drop = 2 * np.pi * gap / (conductance * reynolds)
    known = _without_wall(flow)
    known["core.force_x"] = drop * np.pi * (gap / (2 * logarithm) - CORE**2)
    return replace(flow, known=known)


def landau(shape: str, cells: int, narrowness: float) -> Flow:
    """Landau and Squire's jet along x, from a point outside the unit cube, with nu = 0.1."""
    source = -0.6, 0.4, 0.3
    a, (x, y, z) = narrowness, (f"({axis} - {at})" for axis, at in zip("xyz", source, strict=True))
    r = f"sqrt({x}^2 + {y}^2 + {z}^2)"
    factor = f"2*nu/({r}*({a}*{r} - {x})^2)"
    spread = f"{factor}*({a}*{x} - {r})"
    velocity = [f"{factor}*({a}*({r}^2 + {x}^2) - 2*{x}*{r})", f"{y}*{spread}", f"{z}*{spread}"]

    def pressure(*place: np.ndarray) -> np.ndarray:
        offsets = [each - at for each, at in zip(place, source, strict=True)]
        distance = np.linalg.norm(offsets, axis=0)
        return 0.04 * (a * offsets[0] / distance - 1) / (a * distance - offsets[0]) ** 2

    boundary = {"inlet": given(velocity, on="xmin"), "others": given(velocity, on="rest")}
    case, level = {"flow": {"viscosity": 0.1}, "boundary": boundary}, _cube_mean(pressure)
    known = {
        "inlet.mean_pressure": _cube_mean(lambda x, y, z: pressure(0 * x, y, z)) - level,
        **probed(case, velocity, f"2*nu*{spread} - {level}", [[0.29, 0.57, 0.41]]),
    }
    return Flow(f"Landau's jet, A = {a}", box(shape, [cells] * 3), case, known)


def burgers(shape: str, cells: int, reynolds: float) -> Flow:
    """His vortex, stretched at unit rate along a line through the unit cube."""
    x, y = "(x - 0.45)", "(y - 0.4)"
    square = f"({x}^2 + {y}^2 + 1e-30)"
    rate = f"(-expm1(-{square}/(4*nu))/(4*{square}))"
    velocity = [f"-{x}/2 - {y}*{rate}", f"-{y}/2 + {x}*{rate}", "z"]

    def energy(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        square = (x - 0.45) ** 2 + (y - 0.4) ** 2
        return (square / 4 + np.expm1(-square * reynolds / 4) ** 2 / (16 * square) + z**2) / 2

    case = {"flow": {"reynolds": reynolds}, "boundary": {"all": given(velocity, on="rest")}}
    known = _probed_velocity(case, velocity, [[0.62, 0.71, 0.56]])
    known["kinetic_energy"] = _cube_mean(energy)
    return Flow(f"Burgers's vortex, Re {reynolds}", box(shape, [cells] * 3), case, known)


def octahedron(size: float) -> Flow:
    """A point force along x and a point torque about z, both of 8 pi, lie inside this body."""
    velocity = [
        f"1/{RADIUS} + (x^2 - y)/{RADIUS}^3",
        f"(x*y + x)/{RADIUS}^3",
        f"x*z/{RADIUS}^3",
    ]
    signs = np.array(list(product((-1, 1), repeat=3)))
    triangles = signs[:, :, None] * np.diag([1.3, 1.1, 1.2]) + [0.07, -0.04, 0.11]
    boundary = {
        "body": given(velocity, where="max(abs(x), abs(y), abs(z)) < 1.9"),
        "far": given(velocity, on="rest"),
    }
    known = {"body.force_x": -8 * np.pi, "body.moment_z": -8 * np.pi}
    grid = cut(triangles, size, lower=[-2] * 3, upper=[2] * 3)
    return Flow("point force and torque", grid, {"flow": STOKES, "boundary": boundary}, known)
