"""The `cellZones` file of an OpenFOAM polyMesh."""

from pathlib import Path

import numpy as np

from hho_mpi.errors import InputError
from hho_mpi.mesh.raw import RawRegion
from hho_mpi.mesh.readers.files import FormatError
from hho_mpi.mesh.readers.foam_files import FoamFile
from hho_mpi.mesh.readers.numbers import check_range


def read_cell_zones(path: Path, cell_count: int) -> tuple[tuple[RawRegion, ...], tuple[str, ...]]:
    """The regions and the notes. The file may be left over from an earlier mesh."""
    if not path.is_file():
        return (), ()
    try:
        zones = list(FoamFile(path).zones(b"cellLabels", cell_count))
        for name, cells in zones:
            check_range(cells, cell_count, repr(name), "cell")
    except (FormatError, InputError) as error:
        return (), (f"The cellZones are ignored, and all cells are read as fluid: {error}",)
    return tuple(RawRegion(name, None, np.unique(cells)) for name, cells in zones if len(cells)), ()
