"""Tells the formats apart by their content, and reads the file with the right reader."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.readers import (
    abaqus,
    cgns,
    dolfin,
    fluent,
    foam,
    fvca,
    gmsh,
    legacy_vtk,
    medit,
    netgen,
    obj,
    ply,
    regn_face,
    stl,
    su2,
    unread,
    unv,
    vtu,
    xdmf,
)
from hho_mpi.mesh.readers.builder import LooseFaces, MeshBuilder
from hho_mpi.mesh.readers.cgns_adf import AdfNode
from hho_mpi.mesh.readers.files import FormatError, naming, read_bytes, unpacked_name
from hho_mpi.mesh.readers.polygons import Polygons

Reader = Callable[[Path, bytes], MeshBuilder | RawMesh]
_HEAD_BYTES = 2**16
_FORMATS = (
    "Gmsh, VTK, XDMF, MED, Medit, Exodus, CGNS, Fluent, UNV, Abaqus, Netgen, DOLFIN XML, SU2, "
    "OpenFOAM, FVCA5, FVCA6 and RF"
)

# Patterns for the start of a file, tried in order on its ASCII characters.
_READERS: dict[bytes, Reader] = {
    rb"^[ \t]*\$MeshFormat\b": gmsh.read,
    rb"\A\s*# vtk DataFile": legacy_vtk.read,
    rb"^[ \t]*MeshVersionFormatted\b": medit.read_text,
    rb"<VTKFile\b": vtu.read,
    rb"<Xdmf\b": xdmf.read,
    rb"<dolfin\b": dolfin.read,
    rb"^[ \t]*FoamFile\b": lambda path, _: foam.read(path),
    rb"^[ \t]*NDIME[ \t]*=": su2.read,
    rb"\A\s*\(\s*[0-9]{1,4}\b": fluent.read,
    rb"\A\s*-1[ \t]*\n\s*[0-9]+[ \t]*$": unv.read,
    rb"^[ \t]*mesh3d[ \t]*$": netgen.read,
    rb"^[ \t]*Number of control volume|^[ \t]*Volumes *-> *faces": fvca.read_3d,
}
# These would also match some of the formats that are not read.
_LOOSE_READERS: dict[bytes, Reader] = {
    rb"^[ \t]*\*(heading|node|part|include)[ \t]*(,|$)": abaqus.read,
    rb"^[ \t]*vertices\s+[0-9]": fvca.read_2d,
    rb"\A(?>(?:\s|#.*)*)[0-9]+\s+(?:0|[234]\s+[0-9]+)\s": regn_face.read,
}


def read_mesh(path: Path) -> RawMesh:
    """Read a mesh file, or an OpenFOAM case. Whatever is wrong with it raises InputError."""
    with _reading(path):
        if _is_foam_case(path):
            return foam.read(path)
        data = read_bytes(path)
        content = _reader(path, data)(path, data)
        return content.build() if isinstance(content, MeshBuilder) else content


def read_geometry(path: Path) -> Polygons | RawMesh:
    """Read a surface, in a format of surfaces or of meshes, or else a 3D mesh."""
    with _reading(path):
        if _is_foam_case(path):
            return foam.read(path)
        data = read_bytes(path)
        if reader := _surface_reader(path, data):
            return reader(path, data)
        content = _reader(path, data)(path, data)
        if isinstance(content, RawMesh):
            return content
        if content.dimension < 2:
            raise FormatError("the file has no triangles, polygons or 3D cells.")
        return content.surface() if content.dimension == 2 else content.build()


def read_faces(path: Path, mesh: RawMesh) -> LooseFaces:
    """Read a file that holds faces of this mesh."""
    with _reading(path):
        data = read_bytes(path)
        reader = _reader(path, data)
        content: MeshBuilder | RawMesh
        if reader is dolfin.read:
            content = dolfin.read_facets(path, data, mesh)
        elif reader is xdmf.read:
            content = xdmf.read(path, data, mesh.points)
        else:
            content = reader(path, data)
        if isinstance(content, RawMesh):
            raise FormatError("this format holds whole meshes only. Name it as mesh.file.")
        return content.loose_faces(mesh.dimension)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with naming(path):
        try:
            yield
        except OSError as error:
            raise FormatError(f"it cannot be read: {error.strerror}.") from None


def _is_foam_case(path: Path) -> bool:
    return path.is_dir() or (path.suffix.lower() in (".foam", ".openfoam") and path.is_file())


def _surface_reader(path: Path, data: bytes) -> Callable[[Path, bytes], Polygons] | None:
    """The suffix counts only for a damaged file, so that its own reader says what is wrong."""
    head, suffix = _ascii_head(data), unpacked_name(path).suffix.lower()
    if not data.strip():
        raise FormatError("the file is empty.")
    if stl.is_binary(data):
        return stl.read_binary
    if stl.is_text(head):
        return stl.read_text
    if re.match(rb"\s*ply\s", head):
        return ply.read
    if obj.is_obj(head):
        return obj.read
    if _matching(_READERS, head) or unread.is_no_surface(data, head):
        return None
    if suffix in (".stl", ".stlb"):
        return stl.read_binary if b"\0" in data[:_HEAD_BYTES] else stl.read_text
    return obj.read if suffix == ".obj" else None


def _reader(path: Path, data: bytes) -> Reader:
    if data.startswith((b"\x89HDF", b"CDF")):
        return _read_container
    if data.startswith(b"ADF Database", 4) and path.suffix.lower() != ".ccm":
        return lambda _, data: cgns.read(AdfNode(data))
    if re.match(rb"\x01\0\0\0[\x01-\x04]\0\0\0|\0\0\0\x01\0\0\0[\x01-\x04]", data):
        return lambda _, data: medit.read_binary(data)
    head = _ascii_head(data)
    if reader := _matching(_READERS, head):
        return reader
    unread.refuse_by_content(data, head)
    reader = _matching(_LOOSE_READERS, head)
    if reader in (None, regn_face.read):
        unread.refuse_by_suffix(path)
    if reader:
        return reader
    if not data.strip():
        raise FormatError("the file is empty.")
    raise FormatError(
        f"this is not a mesh in a known format. The formats are {_FORMATS}, and for "
        "mesh.geometry also STL, OBJ and PLY."
    )


def _matching(readers: dict[bytes, Reader], head: bytes) -> Reader | None:
    flags = re.IGNORECASE | re.MULTILINE
    return next(
        (read for pattern, read in readers.items() if re.search(pattern, head, flags)), None
    )


def _ascii_head(data: bytes) -> bytes:
    """Keywords are ASCII, so dropping zeros and high bytes reveals them in any encoding."""
    table = bytes.maketrans(b"\r\xa0", b"\n ")
    return data[:_HEAD_BYTES].translate(table, bytes({0, *range(128, 256)} - {0xA0}))


def _read_container(path: Path, data: bytes) -> MeshBuilder:
    from hho_mpi.mesh.readers import cgns_hdf5, exodus, hdf5, med, netcdf  # h5py is slow to import

    if data.startswith(b"CDF"):
        return exodus.read(path, netcdf.classic_variables(data))
    with hdf5.open_hdf5(data) as file:
        if "ENS_MAA" in file:
            return med.read(path, file)
        if "coord" in file or "coordx" in file:
            return exodus.read(path, netcdf.hdf5_variables(file))
        if "CGNSLibraryVersion" in file:
            return cgns.read(cgns_hdf5.Hdf5Node(file))
        unread.refuse_by_root(list(file))
    raise FormatError("this HDF5 file is not MED, Exodus or CGNS. For XDMF, name the .xdmf file.")
