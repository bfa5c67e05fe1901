"""Runs that were chosen by their errors alone, before any of their bars had been computed."""

from benchmarks import error_bars_held_out_flows as flows
from benchmarks.error_bars import Run
from benchmarks.error_bars_flows import cut, prism
from benchmarks.error_bars_held_out_flows import section
from hho_mpi.space.degrees import ENRICHED, PAPER

PRESSURE, NARROW, OUT, IN = "inlet.mean_pressure", "narrow.mean_pressure", 1, -1
TETRAHEDRA = -1  # as a number of layers
HALF_SQUARE = prism([[0, 0], [1, 0], [0, 1]], 2, 0.7)

PLANE = [
    Run(
        flows.jeffery_hamel(section("diffuser", 0.4), 40, OUT), PAPER, 2, f"{NARROW} walls.force_x"
    ),
    Run(flows.jeffery_hamel(section("diffuser", 0.3, 1), 100, IN), ENRICHED, 1, f"{NARROW} at.0.u"),
    Run(flows.jeffery_hamel(section("diffuser", 0.5), 100, IN), ENRICHED, 4, "walls.force_x"),
    Run(
        flows.jeffery_hamel(section("diffuser", 0.4, 1), 10, OUT, False), PAPER, 3, "wide.flow_rate"
    ),
    Run(flows.wannier(section("roller", 0.5)), PAPER, 1, "roller.force_x roller.moment"),
    Run(flows.wannier(section("roller", 0.4, 1)), ENRICHED, 3, "roller.force_x at.0.v"),
    Run(flows.spiral(section("annulus", 0.3, 1), 30), ENRICHED, 2, "core.moment"),
    Run(flows.spiral(section("annulus", 0.3), 60), PAPER, 4, "core.moment at.0.u"),
    Run(flows.suction("voronoi", 7, 100), PAPER, 3, "plate.force_x at.0.u"),
    Run(flows.suction("voronoi", 8, 200), ENRICHED, 1, "plate.force_x"),
    Run(flows.scraper("voronoi", 6), ENRICHED, 2, "at.0.v"),
    Run(flows.scraper("simplex", 5), PAPER, 1, "at.0.u"),
    Run(flows.notch(0.4, 0.35), ENRICHED, 4, "wedge.force_y at.0.p"),
    Run(flows.notch(0.1, 0.3, 1), PAPER, 2, "wedge.force_y at.0.u"),
    Run(flows.notch(0.1, 0.5), PAPER, 1, "wedge.force_y"),
    Run(flows.notch(0.8, 0.4), ENRICHED, 1, "wedge.force_y"),
    Run(flows.notch(0.4, 0.5), ENRICHED, 2, "wedge.force_y", tolerance=3e-3),
    Run(
        flows.wannier(section("roller", 0.6)),
        ENRICHED,
        2,
        "roller.force_x roller.moment",
        tolerance=1e-4,
    ),
    Run(
        flows.jeffery_hamel(section("diffuser", 0.5, 1), 40, OUT), PAPER, 1, NARROW, tolerance=1e-3
    ),
]
SOLID = [
    Run(flows.triangular_duct(section("triangle", 0.4, 0, 3), 30, True), ENRICHED, 1),
    Run(flows.triangular_duct(section("triangle", 0.5, 0, TETRAHEDRA), 5, False), PAPER, 4),
    Run(flows.triangular_duct(cut(HALF_SQUARE, 0.4), 20, True), ENRICHED, 2, PRESSURE),
    Run(flows.sector_duct(section("sector", 0.5, 0, 2), 10, True), PAPER, 3),
    Run(flows.sector_duct(section("sector", 0.7, 0, TETRAHEDRA), 1, False), ENRICHED, 2),
    Run(flows.annular_duct(section("annulus", 0.4, 1, 2), 50, True), PAPER, 2),
    Run(flows.annular_duct(section("annulus", 0.5, 0, 2), 1, False), ENRICHED, 2),
    Run(flows.annular_duct(section("annulus", 0.6, 0, TETRAHEDRA), 20, True), PAPER, 1, PRESSURE),
    Run(flows.notch(0.4, 0.7, 0, 2), PAPER, 2, "wedge.force_x wedge.force_z"),
    Run(flows.notch(0.2, 0.7, 1, 2), ENRICHED, 4, "wedge.force_z at.0.p"),
    Run(flows.notch(0.7, 0.7, 0, TETRAHEDRA), PAPER, 1, "wedge.force_x at.0.v"),
    Run(flows.cut_notch(0.6, 0.6), ENRICHED, 2, "wedge.force_x wedge.force_z"),
    Run(flows.landau("voronoi", 3, 2), ENRICHED, 2, f"{PRESSURE} at.0.u"),
    Run(flows.landau("simplex", 2, 2), PAPER, 4, "at.0.u"),
    Run(flows.burgers("cartesian", 4, 40), ENRICHED, 3, "at.0.u"),
    Run(flows.burgers("simplex", 3, 100), ENRICHED, 1, "at.0.v"),
    Run(flows.octahedron(1), ENRICHED, 1),
    Run(flows.sector_duct(section("sector", 0.7, 0, 2), 10, True), ENRICHED, 1, tolerance=0.02),
    Run(
        flows.triangular_duct(section("triangle", 0.6, 0, TETRAHEDRA), 5, False),
        ENRICHED,
        1,
        tolerance=3e-3,
    ),
]
HELD_OUT = PLANE + SOLID
