"""The flow at the user's points."""

from typing import Any

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Case, Probe
from hho_mpi.distributed.domain import WholeMesh
from hho_mpi.distributed.solution import Solution
from hho_mpi.errors import InputError
from hho_mpi.mesh.locate import Locator
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.reach import within_reach


def check_probes(case: Case, whole: WholeMesh) -> None:
    """Refuse probes outside the whole mesh, before any time is spent on the solve."""
    mesh = whole.mesh
    locator = Locator(mesh) if case.probes else None
    for probe in case.probes:
        assert locator is not None
        outside = np.setdiff1d(np.arange(len(probe.points)), locator.touching(probe.points)[0])
        outside = np.delete(outside, within_reach(mesh, whole.reaches, probe.points[outside])[0])
        if len(outside):
            _refuse_in_solid(case, probe, probe.points[outside], whole.solids)
            raise InputError(
                f"{case.source}: probes.{probe.name}: {len(outside)} of {len(probe.points)} points "
                f"lie outside the mesh, the first at {probe.points[outside[0]].tolist()}. The mesh "
                f"spans {mesh.points.min(axis=0).tolist()} to {mesh.points.max(axis=0).tolist()}."
            )


def _refuse_in_solid(case: Case, probe: Probe, points: Floats, solids: Mesh | None) -> None:
    if solids is None:
        return
    found, cells = Locator(solids).touching(points)
    if len(found):
        region = case.regions[solids.cell_regions[cells[found.argmin()]]]
        raise InputError(
            f"{case.source}: probes.{probe.name}: {len(np.unique(found))} of {len(probe.points)} "
            f"points lie in a solid, where there is no flow: the first at "
            f"{points[found.min()].tolist()}, in region.{region.name}. Move them into the fluid."
        )


def flow_at(solution: Solution, points: Floats) -> tuple[Floats, Floats]:
    """The velocity and the pressure at each rank's own points. NaN outside the mesh. Collective."""
    values, inside = solution.evaluate(points)
    values[~inside] = np.nan
    return values[:, 1 : solution.space.layout.flow_fields], values[:, 0]


def probe_values(case: Case, solution: Solution) -> dict[str, dict[str, Any]]:
    result, comm = {}, solution.domain.comm
    for probe in case.probes:
        asked = probe.points if comm.rank == 0 else probe.points[:0]
        velocity, pressure = comm.bcast(flow_at(solution, asked))
        arrays = {"points": probe.points, "velocity": velocity, "pressure": pressure}
        result[probe.name] = {name: array.tolist() for name, array in arrays.items()}
    return result
