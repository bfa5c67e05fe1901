"""The pictures of a flow and of its walls."""

from hho_mpi.results.plots.maps import map_pictures
from hho_mpi.results.plots.picture import Picture
from hho_mpi.results.plots.views.sampled_flow import SampledFlow
from hho_mpi.results.plots.wall_curves import wall_curves
from hho_mpi.results.plots.wall_surfaces import wall_surfaces
from hho_mpi.results.walls import Walls


def flow_pictures(flow: SampledFlow, walls: Walls | None) -> list[Picture]:
    of_walls = wall_curves if flow.whole.mesh.dimension == 2 else wall_surfaces
    return map_pictures(flow) + (of_walls(flow, walls) if walls else [])
