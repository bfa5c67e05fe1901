"""Abaqus and CalculiX input files. Surfaces and sets of faces or of nodes are the tags."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.readers.abaqus_cards import Card, read_cards, whole_text
from hho_mpi.mesh.readers.abaqus_elements import element_block, element_table, labelled_sides
from hho_mpi.mesh.readers.abaqus_sets import Sets
from hho_mpi.mesh.readers.blocks import Block
from hho_mpi.mesh.readers.builder import MeshBuilder, checked_points
from hho_mpi.mesh.readers.files import FormatError, damaged, open_end_notes
from hho_mpi.mesh.readers.numbered import NumberedBlocks
from hho_mpi.mesh.readers.numbers import Ids, whole

_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")
_DECIMAL_COMMA = re.compile(rb", +([-+]?[0-9]+,[0-9]+)(?=, |[ \t]*\n)")
_SURFACE_LINE = re.compile(rb'(?m)^[ \t]*("[^"\n]*"|[^,\s][^,\n]*),?[ \t]*(\w*)')
_PART = re.compile(rb"\n[ \t]*\*part[ \t]*,", re.IGNORECASE)
_INSTANCE = re.compile(rb"\n[ \t]*\*instance[ \t]*,", re.IGNORECASE)
_GMSH_MARK = b"******* E L E M E N T S"
_GMSH_ENTITY = re.compile(r"(Line|Surface|Volume)[0-9]+")


def read(path: Path, data: bytes) -> MeshBuilder:
    text, builder = whole_text(path, data), MeshBuilder()
    cards = read_cards(text)
    builder.notes += open_end_notes(text, path)
    if _PART.search(text) and not _INSTANCE.search(text):
        builder.notes.append("The parts have no instances: check that the file is not cut short.")
    _refuse_generated(cards)
    node_cards, element_cards = _having(cards, "NODE"), _having(cards, "ELEMENT")
    node_tables = [_node_table(card) for card in node_cards]
    nodes = Ids(np.concatenate([np.empty(0, np.int64), *(ids for ids, _ in node_tables)]))
    points = np.concatenate([points for _, points in node_tables])
    builder.add_points(points)
    parts = _add_elements(builder, element_cards, nodes, points)
    elements = NumberedBlocks(parts)
    node_sets = _sets("NSET", nodes, cards, zip(node_cards, node_tables, strict=True))
    element_sets = _sets("ELSET", elements.ids, cards, zip(element_cards, parts, strict=True))
    if _GMSH_MARK in text and _having(cards, "ELSET"):  # its groups then stand for its entities
        element_sets.hide(_GMSH_ENTITY)
    for key, name in element_sets.shown.items():
        for block, rows in elements.members(element_sets[key], name):
            builder.tag_rows(block, rows, name, None)
    for name, members in _materials(cards, element_sets):
        for block, rows in elements.members(members, name):
            if block.dimension == builder.dimension:
                builder.tag_rows(block, rows, name, None)
    for key, name in node_sets.shown.items():
        if len(members := node_sets[key]) < len(points):
            builder.tag_nodes(name, nodes.positions(members, repr(name)))
    for card in _having(cards, "SURFACE"):
        name = card.require("NAME")
        if card.parameters.get("TYPE", "").upper() == "NODE":
            members = node_sets.resolve(b",".join(_surface_columns(card)[0]), card.instance)
            builder.tag_nodes(name, nodes.positions(members, repr(name)))
        elif not _add_surface(builder, card, element_sets, elements):
            builder.notes.append(f"What does not list faces in the surface {name!r} is ignored.")
    return builder


def _sets(
    kind: str, ids: Ids, cards: list[Card], defined: Iterable[tuple[Card, tuple[Integers, object]]]
) -> Sets:
    """The cards that define nodes or elements may put them into a set as well."""
    sets = Sets(ids, {card.instance.prefix: card.instance for card in cards})
    for card, (members, _) in defined:
        if card.parameters.get(kind):
            sets.add(card, card.parameters[kind], members)
    for card in _having(cards, kind):
        sets.add(card, card.require(kind), sets.listed(card))
    return sets


def _materials(cards: list[Card], sets: Sets) -> Iterator[tuple[str, Integers]]:
    """The elements of each section whose set has no name of the user's, by their material."""
    for card in cards:
        key = card.instance.prefix + card.parameters.get("ELSET", "").upper()
        material = card.parameters.get("MATERIAL")
        if card.keyword.endswith("SECTION") and material and key in sets and key not in sets.shown:
            yield material, sets[key]


def _having(cards: list[Card], keyword: str) -> list[Card]:
    return [card for card in cards if card.keyword == keyword]


def _refuse_generated(cards: list[Card]) -> None:
    for card in cards:
        curvilinear = card.keyword == "NODE" and card.parameters.get("SYSTEM", "R").upper() != "R"
        if curvilinear or (card.keyword in _GENERATORS and card.body.strip()):
            raise FormatError(
                f"*{card.keyword} computes nodes or elements, which is not supported. "
                "Import the file into Abaqus/CAE, and write it again."
            )


def _node_table(card: Card) -> tuple[Integers, Floats]:
    """A line is an id, up to three coordinates, of which missing ones are 0, and maybe a normal."""
    if comma := _DECIMAL_COMMA.search(card.body):
        raise FormatError(
            f"*NODE: {comma[1].decode()!r} has a decimal comma. Write numbers with a decimal point."
        )
    values, sizes = replace(card, body=re.sub(rb",(?=[ \t]*,)", b",0", card.body)).section.lines()
    if not np.isin(sizes, (2, 3, 4, 7) if b"." in card.body else (2, 3, 4)).all():
        raise damaged("a line of *NODE is not an id and its coordinates, with decimal points")
    firsts, axes = np.cumsum(sizes) - sizes, np.arange(1, 4)
    stated = values[np.minimum(firsts[:, None] + axes, len(values) - 1)]
    points = checked_points(np.where(axes < sizes[:, None], stated, 0))
    return whole(values[firsts], "*NODE") + card.instance.offset, card.instance.placed(points)


def _add_elements(
    builder: MeshBuilder, cards: list[Card], nodes: Ids, points: Floats
) -> list[tuple[Integers, Block]]:
    parts, used = [], np.zeros(len(points), bool)
    for card in cards:
        shape, table = element_table(card)
        table = table + card.instance.offset
        corners = nodes.positions(table[:, 1:])
        used[corners] = True
        parts.append((table[:, 0], builder.add(element_block(shape, corners, points))))
    if unused := int((~used).sum()):
        builder.notes.append(
            f"No element has {unused} of the nodes: check that the file is not cut short."
        )
    return parts


def _surface_columns(card: Card) -> Any:
    """The member and the label of each line."""
    return np.array(_SURFACE_LINE.findall(card.body), object).reshape(-1, 2).T


def _add_surface(builder: MeshBuilder, card: Card, sets: Sets, elements: NumberedBlocks) -> bool:
    """Returns whether all of it was read."""
    name, computed = card.require("NAME"), card.parameters.keys() & {"COMBINE", "CROP"}
    if computed or card.parameters.get("TYPE", "ELEMENT").upper() != "ELEMENT":
        return False
    fields, labels = _surface_columns(card)
    complete = True
    for label in dict.fromkeys(labels):
        ids = sets.resolve(b",".join(fields[labels == label]), card.instance)
        for block, rows in elements.members(ids, name):
            loops = labelled_sides(block, rows, label.decode().upper(), builder.dimension)
            if loops is None:
                complete = False
            else:
                builder.tag(builder.dimension - 1, name, None, loops)
    return complete
