"""The pictures of a flow and of its walls."""

from hho_mpi.figures.walls import Walls
from hho_mpi.pictures.maps import map_pictures
from hho_mpi.pictures.picture import Picture
from hho_mpi.pictures.views.sampled_flow import SampledFlow
from hho_mpi.pictures.wall_curves import wall_curves
from hho_mpi.pictures.wall_surfaces import wall_surfaces


def flow_pictures(flow: SampledFlow, walls: Walls | None) -> list[Picture]:
    of_walls = wall_curves if flow.whole.mesh.dimension == 2 else wall_surfaces
    return map_pictures(flow) + (of_walls(flow, walls) if walls else [])
