"""The box as an OpenFOAM case."""

import gzip

import numpy as np

from tests.mesh.readers.samples import POINTS, POLYHEDRA, write

FACES = np.array(
    [POLYHEDRA[0, 1], POLYHEDRA[0, 0], POLYHEDRA[1, 1]]
    + [POLYHEDRA[cell, side] for side in (3, 5, 2, 4) for cell in (0, 1)]
)
OWNER = np.array([0] + [0, 1] * 5)
PATCHES = {"inlet": 3, "outlet": 3, "walls": 12, "sides": 4}


def _boundary(sides):
    return f"""5 ( // the patches
    inlet {{ type patch; nFaces 1; startFace 1; }}
    outlet {{ type patch; extra {{ nFaces 7; }} nFaces 1; startFace 2; }}
    unused {{ type patch; nFaces 0; startFace 3; }}
    walls {{ type wall; inGroups List<word> 1(wall); nFaces 4; startFace 3; }}
    sides {{ type {sides}; nFaces 4; /* nFaces 9; */ startFace 7; }}
    )""".encode()


def _text_list(values):
    def item(value):
        return f"({' '.join(map(str, value))})" if np.ndim(value) else str(value)

    prefix = "4" if values is FACES else ""
    return f"{len(values)}\n(\n" + "".join(f"{prefix}{item(row)}\n" for row in values) + ")\n"


def write_case(case, label=None, arch=True, compact=False, packed=False, sides="wall", axes=None):
    """`label` is the bytes of an integer in a binary case."""

    def listed(values):
        if label is None:
            return _text_list(values).encode()
        dtype = "<f8" if values.dtype.kind == "f" else f"<i{label}"
        return b"%d\n(%s)\n" % (len(values), values.astype(dtype).tobytes())

    faces = ("faceList", _text_list(FACES).encode())
    if compact or label:
        faces = ("faceCompactList", listed(np.arange(0, 45, 4)) + listed(FACES.ravel()))
    files = {
        "points": ("vectorField", listed(POINTS if axes is None else POINTS @ axes)),
        "faces": faces,
        "owner": ("labelList", listed(OWNER)),
        "neighbour": ("labelList", listed(np.array([1])) if label else b"1{1}"),
        "boundary": ("polyBoundaryMesh", _boundary(sides)),
    }
    entries = f"format {'binary' if label else 'ascii'};"
    entries += f' arch "LSB;label={8 * label};scalar=64";' if label and arch else ""
    for name, (kind, body) in files.items():
        header = f"/* 3 (banner) */\nFoamFile\n{{ {entries} class {kind}; }}\n// * * //\n"
        content = header.encode() + body + b"\n// *** //\n"
        path = case / "constant" / "polyMesh" / (name + ".gz" * packed)
        write(path, gzip.compress(content, mtime=0) if packed else content)
    return case
