"""The nodes and elements of Gmsh 4, where geometric entities carry the physical groups.

`early` is version 4.0, as text: its headers are shorter, and put an entity before its dimension.
"""

import numpy as np

from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.cursor import Cursor
from hho_mpi.mesh.readers.files import damaged
from hho_mpi.mesh.readers.gmsh_elements import Member, gmsh_block, node_count
from hho_mpi.mesh.readers.numbers import Ids, whole

SECTIONS = ("$Entities", "$PartitionedEntities", "$Nodes", "$Elements")
Groups = dict[tuple[int, int], list[int]]  # physical numbers, by an entity's dimension and tag


def read(builder: MeshBuilder, cursors: dict[str, Cursor], early: bool) -> list[Member]:
    """Adds the mesh, and returns the members of the physical groups."""
    physical: Groups = {}
    for name in ("$Entities", "$PartitionedEntities"):
        if name in cursors:
            physical |= _entities(cursors[name], name != "$Entities", early)
    node_ids = _add_nodes(builder, cursors["$Nodes"], early)
    cursor, members = cursors["$Elements"], []
    block_count, remaining = cursor.count(), int(cursor.integers(1 if early else 3)[0])
    for _ in range(block_count):
        dimension, entity, code = _block_header(cursor, early)
        count, width = cursor.count(), 1 + node_count(code)
        table = cursor.integers(count * width).reshape(count, width)
        block = builder.add(gmsh_block(code, node_ids.positions(table[:, 1:])))
        numbers = physical.get((dimension, entity), [])
        members += [(block, np.arange(count), number) for number in numbers]
        remaining -= count
    cursor.finish()
    if remaining:
        raise damaged("$Elements does not hold as many elements as it announces")
    if builder.dimension == 2 and any(dimension == 3 for dimension, _ in physical):
        builder.notes_on_cells.append(
            "The Gmsh model has volumes, but the file has no 3D cells and is read as 2D. "
            "For a 3D mesh, add a Physical Volume and run gmsh -3."
        )
    return members


def _block_header(cursor: Cursor, early: bool) -> tuple[int, int, int]:
    first, second, kind = cursor.integers(3, "int").tolist()
    return (second, first, kind) if early else (first, second, kind)


def _entities(cursor: Cursor, partitioned: bool, early: bool) -> Groups:
    if partitioned:
        cursor.integer()
        cursor.take(2 * cursor.count(), "int")  # ghost entities
    physical: Groups = {}
    for dimension, count in enumerate([cursor.count() for _ in range(4)]):
        for _ in range(count):
            entity, parent_dimension = cursor.integer("int"), dimension
            if partitioned:
                parent_dimension = int(cursor.integers(2, "int")[0])
                cursor.take(cursor.count(), "int")  # partitions
            cursor.take(6 if dimension or early else 3)  # bounding box
            numbers = set(np.abs(cursor.integers(cursor.count(), "int")).tolist()) - {0}
            if dimension:
                cursor.take(cursor.count(), "int")  # bounding entities
            # A cut between partitions inherits the numbers of the volume that it runs through.
            physical[dimension, entity] = sorted(numbers) if parent_dimension == dimension else []
    cursor.finish()
    return physical


def _add_nodes(builder: MeshBuilder, cursor: Cursor, early: bool) -> Ids:
    ids, points = [np.empty(0, np.int64)], [np.empty((0, 3))]
    block_count, _ = cursor.count(), cursor.take(1 if early else 3, "size")
    for _ in range(block_count):
        dimension, _, parametric = _block_header(cursor, early)
        if dimension not in range(4):
            raise damaged(f"$Nodes has an entity of dimension {dimension}")
        count, width = cursor.count(), 3 + (dimension if parametric else 0)
        if early:
            table = cursor.take(count * (1 + width)).reshape(count, 1 + width)
            ids.append(whole(table[:, 0], "$Nodes"))
            points.append(table[:, 1:4])
        else:
            ids.append(cursor.integers(count))
            points.append(cursor.take(count * width).reshape(count, width)[:, :3])
    cursor.finish()
    builder.add_points(np.concatenate(points))
    return Ids(np.concatenate(ids))
