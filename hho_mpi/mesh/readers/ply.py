"""PLY surfaces, as text or binary. Whole numbers on the faces, other than colours, are the tags."""

import io
import re
import warnings
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

import numpy as np
from plyfile import PlyData, PlyElement, PlyElementParseError, PlyHeaderParseError

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers.blocks import groups
from hho_mpi.mesh.readers.files import FormatError, damaged, open_end_notes
from hho_mpi.mesh.readers.labels import MAX_LABELS
from hho_mpi.mesh.readers.numbers import check_range, whole
from hho_mpi.mesh.readers.polygons import Polygons, printable

_NO_TAGS = re.compile(r"(\w+_)?(red|green|blue|alpha)|flags|texnumber")
_LONG = ".int64"
_KEYWORDS = (b"format", b"element", b"property")


def read(path: Path, data: bytes) -> Polygons:
    content = _parsed(data)
    columns = {element.name: _columns(element) for element in content}
    vertices, faces = columns.get("vertex", {}), columns.get("face", {})
    corners = faces.get("vertex_indices", faces.get("vertex_index", ()))
    if not len(corners) or not vertices.keys() >= {"x", "y", "z"}:
        raise FormatError("it has no faces on points x, y, z. Export the surface as polygons.")
    if corners.dtype != object or any(vertices[axis].dtype == object for axis in "xyz"):
        raise damaged("a face's vertices are no list, or a coordinate is one")
    sizes = np.fromiter(map(len, corners), int)
    if (sizes < 3).any():
        raise damaged(f"face {(sizes < 3).argmax() + 1} has fewer than three vertices")
    with np.errstate(invalid="ignore"):
        points = np.column_stack([vertices[axis] for axis in "xyz"]).astype(float)
    loops = Ragged.from_sizes(sizes, whole(np.concatenate(corners), "a face"))
    check_range(loops.values, len(points), "a face", "vertex")
    labels = {
        name: values.astype(int)
        for name, values in faces.items()
        if values.dtype.kind in "iu" and not _NO_TAGS.fullmatch(name)
    }
    notes = open_end_notes(data, path) if content.text else []
    return Polygons(points, loops, _tags(labels), tuple(notes))


def _parsed(data: bytes) -> PlyData:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of empty lists
        warnings.simplefilter("error", DeprecationWarning)  # of a number too large for its type
        try:
            return PlyData.read(io.BytesIO(_tidied(data)))
        except PlyElementParseError as error:
            name, count = error.element.name, error.element.count
            if error.message == "early end-of-file":
                raise damaged(f"it ends before its {count} items of {name!r} do") from None
            raise damaged(f"item {error.row + 1} of {name!r} is wrong ({error.message})") from None
        except PlyHeaderParseError as error:
            raise damaged(f"its header is not understood ({error.message[:80]})") from None
        except (ValueError, OverflowError, DeprecationWarning) as error:
            raise damaged(f"it is no sound PLY ({printable(str(error).encode())[:80]})") from None


def _tidied(data: bytes) -> bytes:
    """Without the comments and blank lines that plyfile rejects, and with names in ASCII.

    Text keeps all its digits.
    """
    end = re.search(rb"end_header[ \t]*(\r\n|\n|\r)", data)
    if end is None:
        raise damaged("the header has no 'end_header'")
    lines = [b" ".join(line.split()) for line in data[: end.start()].splitlines()]
    header = b"\n".join([b"ply", *(line for line in lines if line.startswith(_KEYWORDS))])
    body = data[end.end() :]
    if sum(map(int, re.findall(rb"element \S+ (\d+)", header))) > len(body):
        raise damaged("it ends before the items that its header announces do")
    if b"format ascii" in header:
        header = re.sub(rb"property float(32)? ", b"property double ", header)
        body = b"\n".join(line for line in body.splitlines() if line.strip())
        header = re.sub(rb" u?int64\b", b" int", header)
    else:  # plyfile has no such types, so their bytes pass as doubles under a marked name
        header = re.sub(rb" u?int64 (\S+)$", rb" double \1" + _LONG.encode(), header, flags=re.M)
    return quote(header, safe=" \n").encode() + b"\nend_header\n" + body


def _columns(element: PlyElement) -> dict[str, Floats]:
    """By their names in the file. A column of lists holds arrays."""
    columns = {}
    for each in element.properties:
        name, values = printable(unquote_to_bytes(each.name)), element[each.name]
        if name.endswith(_LONG):
            values = _as_integers(values)
        columns[name.removesuffix(_LONG)] = values
    return columns


def _as_integers(doubles: Floats) -> Integers:
    """The same bytes, also for a column of lists."""
    if doubles.dtype == object:
        return np.fromiter(map(_as_integers, doubles), object)
    return doubles.view(doubles.dtype.str.replace("f", "i"))


def _tags(labels: dict[str, Integers]) -> tuple[Tag, ...]:
    """One property gives numbers. Several give names `property:value`."""
    labels = {name: each for name, each in labels.items() if len(np.unique(each)) <= MAX_LABELS}
    return tuple(
        Tag(None, value, faces) if len(labels) == 1 else Tag(f"{name}:{value}", None, faces)
        for name, values in labels.items()
        for value, faces in groups(values)
    )
