"""Formats that are not read: how to know each, and what to do instead."""

import re
from dataclasses import dataclass
from pathlib import Path

from hho_mpi.mesh.readers import stl
from hho_mpi.mesh.readers.files import FormatError, unpacked_name

_AS_GEOMETRY = "A surface needs no meshing: name it as mesh.geometry."
_EXPORT = (
    "Export it as STL and name that as mesh.geometry. Or mesh the fluid in it, for instance with "
    "Gmsh, and name that mesh."
)
_BY_GMSH = "Convert it: gmsh FILE -save -o NEW.msh"
_BY_MESHIO = "Convert it: meshio convert FILE NEW.vtu"
_BY_PARAVIEW = "Open it in ParaView, apply Merge Blocks, and save it as .vtu."
_UNPACK = "Unpack it, and name the mesh inside."


@dataclass(frozen=True)
class _Unread:
    what: str
    remedy: str
    start: bytes = b""  # a pattern for its first bytes
    text: bytes = b""  # a pattern for its first ASCII characters
    suffixes: str = ""  # these count only if the content is of no known format


_UNREAD = (
    _Unread("an MFEM mesh", "Write it with Mesh::PrintVTK.", text=rb"\A\s*MFEM [\w ]*mesh v"),
    _Unread(
        "a Nek5000 mesh",
        "Name the Gmsh, Exodus or CGNS file that gmsh2nek, exo2nek or cgns2nek made it from.",
        text=rb"\A#v00[0-9]|\A\s*\*+ *PARAMETERS|NEKTON VERSION",
        suffixes=".re2 .rea",
    ),
    _Unread(
        "a Nektar++ mesh", "Convert it: NekMesh FILE NEW.msh", text=rb"<NEKTAR\b", suffixes=".nekg"
    ),
    _Unread("an STL surface", _AS_GEOMETRY, text=rb"\A\s*solid\b", suffixes=".stl .stlb"),
    _Unread("a STEP geometry", _EXPORT, text=rb"\A\s*ISO-10303-21", suffixes=".step .stp"),
    _Unread("an IGES geometry", _EXPORT, text=rb"\A.{72}S[ 0]{6}1$", suffixes=".iges .igs"),
    _Unread("a BREP geometry", _EXPORT, text=rb"^CASCADE Topology V", suffixes=".brep"),
    _Unread("a PLY or OBJ surface", _AS_GEOMETRY, text=rb"\Aply\s", suffixes=".obj"),
    _Unread("an OFF surface", _EXPORT, text=rb"\AOFF\s"),
    _Unread("a Netgen geometry", "Mesh it with Netgen.", text=rb"^(algebraic3d|splinecurves2d)"),
    _Unread(
        "a Gmsh script",
        "It is never run from here. Mesh it: gmsh -3 FILE -o NEW.msh, or -2 in 2D.",
        text=rb'^[ \t]*(SetFactory *\(|Merge +"|(Point|Line|Box|Disk|Rectangle) *\(.*\) *= *\{)',
        suffixes=".geo .geo_unrolled",
    ),
    _Unread("a mesh in Gmsh's format 1", _BY_GMSH, text=rb"\A\s*\$NOD\b"),
    _Unread("a Nastran mesh", _BY_GMSH, text=rb"^(BEGIN BULK|GRID[*, ] )", suffixes=".bdf .nas"),
    _Unread("a Plot3D grid", "Convert it with plot3d_to_cgns.", suffixes=".p3d .xyz .x"),
    _Unread(
        "a Gambit neutral file",
        "Export it as a Fluent mesh, or run OpenFOAM's gambitToFoam.",
        text=rb"\A\s*CONTROL INFO",
    ),
    _Unread("a Tecplot file", _BY_PARAVIEW, rb"#!TDV|#!SZPLT", rb"^[ \t]*VARIABLES *=", ".plt"),
    _Unread("an EnSight case", _BY_PARAVIEW, text=rb"^type: *ensight"),
    _Unread("an LS-DYNA deck", "Export it for Abaqus.", text=rb"^\*KEYWORD\b"),
    _Unread("an Ansys archive", "Export it as a Fluent mesh.", text=rb"^NBLOCK,", suffixes=".cdb"),
    _Unread("a COMSOL mesh", "Export it for Nastran. " + _BY_GMSH, suffixes=".mphtxt .mphbin"),
    _Unread("a STAR-CCM+ mesh", "Export it as CGNS, or run ccmToFoam.", suffixes=".ccm .sim"),
    _Unread("an AFLR3 or Kratos mesh", _BY_MESHIO, suffixes=".ugrid .mdpa"),
    _Unread(
        "a Netgen neutral file",
        "Save it as .vol.",
        text=rb"\A\s*[0-9]+ *\n+(?: *[-+]?[0-9]*\.[-+\deE]+){2,3}+ *$",
    ),
    _Unread("a binary Netgen mesh", "Save it as .vol.", suffixes=".vol.bin"),
    _Unread(
        "a FreeFEM mesh",
        'Write it with savemesh(Th, "NEW.mesh").',
        text=rb"\A *[0-9]+ +(?![234] )[0-9]+ +[0-9]+ *\n(?: *[-+.\deE]+){3,4}+ *$",
    ),
    _Unread(
        "an archive", _UNPACK, rb"PK\x03\x04|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|(?s:.{257})ustar"
    ),
    _Unread(
        "a Git LFS pointer", "Fetch the mesh: git lfs pull", text=rb"\Aversion https://git-lfs"
    ),
    _Unread("a web page", "Download the raw file.", text=rb"\A\s*<(!DOCTYPE )?html"),
)
_IN_HDF5 = {  # by a group or dataset at the root
    "meshes": _Unread("a Fluent CFF file", "Write a legacy .cas or .msh: /file/cff-files no"),
    "VTKHDF": _Unread("a VTKHDF file", _BY_PARAVIEW),
    "tstt": _Unread("a MOAB mesh", _BY_MESHIO),
    "Base": _Unread("meshio's own kind of CGNS", _BY_MESHIO),
}


def refuse_by_content(data: bytes, head: bytes) -> None:
    """`head` is the first ASCII characters."""
    if known := _by_content(data, head):
        raise _refusal(known)
    if stl.is_binary(data):
        refuse_by_suffix(Path("binary.stl"))


def is_no_surface(data: bytes, head: bytes) -> bool:
    """Whether the content shows a format that mesh.geometry does not take either."""
    known = _by_content(data, head)
    return known is not None and known.remedy != _AS_GEOMETRY


def _by_content(data: bytes, head: bytes) -> _Unread | None:
    for known in _UNREAD:
        if (known.start and re.match(known.start, data)) or (
            known.text and re.search(known.text, head, re.MULTILINE)
        ):
            return known
    return None


def refuse_by_suffix(path: Path) -> None:
    for known in _UNREAD:
        if unpacked_name(path).name.lower().endswith(tuple(known.suffixes.split())):
            raise _refusal(known)


def refuse_by_root(names: list[str]) -> None:
    for name in names:
        if name in _IN_HDF5:
            raise _refusal(_IN_HDF5[name])


def _refusal(known: _Unread) -> FormatError:
    role = " as a mesh" if known.remedy == _AS_GEOMETRY else ""
    return FormatError(f"this is {known.what}, which is not read{role}. {known.remedy}")
