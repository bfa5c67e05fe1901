"""Some of the runs that the constants of the error bar were fitted to."""

from benchmarks import error_bars_flows as flows
from benchmarks.error_bars import Run
from benchmarks.error_bars_flows import CASES, L_SHAPE, SQUARE, box, cut, l_mesh, meshed, prism
from benchmarks.user_flows import GEOMETRIES
from hho_mpi.space.degrees import ENRICHED, PAPER

PRESSURE, DRAG, DUCT = "inlet.mean_pressure", "cylinder.force_x", [2, 1, 1]
TRIANGLES = meshed("curved triangles", CASES / "cylinder.geo", 2)
BLOCKS = meshed("curved quadrilaterals", GEOMETRIES / "cylinder.geo", 2)

PLANE = [
    Run(flows.kovasznay("cartesian", 6), PAPER, 1, f"{PRESSURE} at.0.p"),
    Run(flows.kovasznay("cartesian", 6), ENRICHED, 4, f"{PRESSURE} floor.force_y"),
    Run(flows.kovasznay("voronoi", 7), ENRICHED, 2, f"{PRESSURE} at.0.u"),
    Run(flows.kovasznay("simplex", 8, 400), PAPER, 2, f"{PRESSURE} at.1.v"),
    Run(flows.couette(0.5, 1), PAPER, 3, "inner.moment"),
    Run(flows.couette(0.35, 100), ENRICHED, 2, "inner.moment dissipation"),
    Run(flows.corner("cartesian", 4), ENRICHED, 2, "step.force_x at.0.u"),
    Run(flows.corner("simplex", 8), PAPER, 4, "step.force_x at.1.p"),
    Run(flows.cylinder(TRIANGLES), ENRICHED, 3),
    Run(flows.cylinder(BLOCKS), PAPER, 2, DRAG),
    Run(flows.flag("CFD1", 0.03), PAPER, 3),
    Run(flows.flag("CFD2", 0.03), ENRICHED, 1, "body.force_x"),
    Run(flows.cylinder_array(0.5), ENRICHED, 1),
    Run(flows.cavity("cartesian", [8, 8], 3), ENRICHED, 4, "vertical.1.u horizontal.2.v"),
]
SOLID = [
    Run(flows.square_duct(box("cartesian", [3, 3, 3], upper=DUCT), 20, True), PAPER, 3),
    Run(flows.square_duct(box("simplex", [2, 2, 2], upper=DUCT), 200, True), ENRICHED, 2),
    Run(flows.square_duct(box("voronoi", [4, 3, 3], upper=DUCT), 1, False), PAPER, 1),
    Run(flows.square_duct(cut(prism(SQUARE, 2, 0.4), 0.4), 50, True), ENRICHED, 2),
    Run(flows.l_duct(l_mesh(0.5, hexahedra=True), 10, True), ENRICHED, 4, PRESSURE),
    Run(flows.l_duct(l_mesh(1), 1, False), PAPER, 2),
    Run(flows.l_duct(cut(prism(L_SHAPE, 2, 0.3), 0.6), 20, True), ENRICHED, 1, PRESSURE),
    Run(flows.pipe(0.33, 100), ENRICHED, 1, "wall.force_x"),
    Run(flows.pipe(0.33, 100), PAPER, 2, PRESSURE),
    Run(flows.sphere(0.7), PAPER, 1, "sphere.force_x"),
    Run(flows.sphere(0.7, turns=True), PAPER, 3, "sphere.moment_z"),
    Run(flows.sphere_in_block(1), ENRICHED, 1),
    Run(flows.corner("simplex", 4, 1), ENRICHED, 3, "step.force_x at.0.u"),
    Run(flows.corner("cartesian", 6, 2), PAPER, 1, "step.force_x at.1.p"),
    Run(flows.beltrami("cartesian", 3, 5), PAPER, 4, "at.0.u kinetic_energy"),
    Run(flows.beltrami("simplex", 2, 50), ENRICHED, 3, "at.1.p"),
    Run(flows.cylinder_in_duct(layers=3), ENRICHED, 1, DRAG),
    Run(flows.cavity("cartesian", [5, 5, 5], 3), ENRICHED, 2, "vertical.0.u"),
]
DEVELOPMENT = PLANE + SOLID
