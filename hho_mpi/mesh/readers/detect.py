"""Tells the formats apart by their content, and reads the file with the right reader."""

import re
from collections.abc import Callable
from pathlib import Path

from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.readers import foam, fvca, gmsh, regn_face, su2, through_meshio, vtu, xdmf
from hho_mpi.mesh.readers.files import FormatError, naming, read_bytes

_HEAD_BYTES = 2**16
_FORMATS = "Gmsh, VTU, legacy VTK, XDMF, MED, Medit, Exodus, SU2, OpenFOAM, FVCA5, FVCA6 and RF"

# Patterns for the start of a file, tried in order on its ASCII characters.
_READERS: tuple[tuple[bytes, Callable[[Path, bytes], RawMesh]], ...] = (
    (rb"^[ \t]*\$MeshFormat\b", gmsh.read),
    (rb"\A# vtk DataFile", through_meshio.read_vtk),
    (rb"^[ \t]*MeshVersionFormatted\b", through_meshio.read_medit_text),
    (rb"<VTKFile\b", vtu.read),
    (rb"<Xdmf\b", xdmf.read),
    (rb"^[ \t]*FoamFile\b", lambda path, _: foam.read(path)),
    (rb"^[ \t]*NDIME[ \t]*=", su2.read),
    (rb"^[ \t]*Number of control volume|^[ \t]*Volumes *-> *faces", fvca.read_3d),
    (rb"^[ \t]*vertices\s+[0-9]", fvca.read_2d),
    (rb"\A(?>(?:\s|#.*)*)[0-9]+\s+(?:0|[234]\s+[0-9]+)\s", regn_face.read),
)


def read_mesh(path: Path) -> RawMesh:
    """Read a mesh file, or an OpenFOAM case. Whatever is wrong with it raises InputError."""
    with naming(path):
        try:
            return _read(path)
        except OSError as error:
            raise FormatError(f"it cannot be read: {error.strerror}.") from None


def _read(path: Path) -> RawMesh:
    if path.is_dir() or (path.suffix.lower() in (".foam", ".openfoam") and path.is_file()):
        return foam.read(path)
    data = read_bytes(path)
    if data.startswith((b"\x89HDF", b"CDF")):
        return _read_container(path, data)
    if data.startswith((b"\1\0\0\0", b"\0\0\0\1")):
        return through_meshio.read_medit_binary(path, data)
    head = _ascii_head(data)
    for pattern, reader in _READERS:
        if re.search(pattern, head, re.IGNORECASE | re.MULTILINE):
            return reader(path, data)
    if not data.strip():
        raise FormatError("the file is empty.")
    raise FormatError(f"this is not a mesh in a known format. The formats are {_FORMATS}.")


def _ascii_head(data: bytes) -> bytes:
    """Keywords are ASCII, so dropping zeros and high bytes reveals them in any encoding."""
    table = bytes.maketrans(b"\r\xa0", b"\n ")
    return data[:_HEAD_BYTES].translate(table, bytes({0, *range(128, 256)} - {0xA0}))


def _read_container(path: Path, data: bytes) -> RawMesh:
    from hho_mpi.mesh.readers import exodus, hdf5, med, netcdf  # h5py is slow to import

    if data.startswith(b"CDF"):
        return exodus.read(path, netcdf.classic_variables(data))
    with hdf5.open_hdf5(data) as file:
        if "ENS_MAA" in file:
            return med.read(path, file)
        if "coord" in file or "coordx" in file:
            return exodus.read(path, netcdf.hdf5_variables(file))
    raise FormatError("this HDF5 file is neither MED nor Exodus. For XDMF, name the .xdmf file.")
