"""Discrete problems on distorted meshes, with every kind of boundary."""

from dataclasses import replace

import numpy as np

from hho_mpi.case.conditions import Outflow, Slip, Velocity, Wall
from hho_mpi.case.load import load_case
from hho_mpi.case.model import Scheme
from hho_mpi.scheme.conditions import impose_conditions
from hho_mpi.scheme.problem import Problem
from hho_mpi.scheme.setting import Setting
from tests.shapes import Ridges

PLAIN = {"mesh": {"cells": [1, 1]}, "flow": {"viscosity": 0.3}, "boundary": {"a": {"type": "wall"}}}


def every_boundary(dimension):
    data = Ridges(dimension, 2)
    return (
        Velocity("a", data),
        Wall("b"),
        Slip("c"),
        Outflow("d", data),
        Outflow("e", backflow=True),
    )


def dealt(mesh, count):
    """(face,): each boundary in turn."""
    face_boundaries, outer = np.full(mesh.face_count, -1), mesh.boundary_faces
    face_boundaries[outer] = np.arange(len(outer)) % count
    return face_boundaries


def case_with(boundaries, stabilisation, dirichlet, nitsche="skew", on_boundary=True):
    scheme = Scheme(2, stabilisation, dirichlet, nitsche, 3.0, on_boundary)
    return replace(load_case(PLAIN), boundaries=boundaries, scheme=scheme)


def problem_on(space, stabilisation="upwind", dirichlet="strong", nitsche="skew", on_boundary=True):
    boundaries = every_boundary(space.dimension)
    case = case_with(boundaries, stabilisation, dirichlet, nitsche, on_boundary)
    setting = Setting(case, space, dealt(space.mesh, len(boundaries)))
    return Problem.of(setting, impose_conditions(setting, {})[0], space.zeros().velocity)


def flatten(state):
    return np.concatenate([state.cells.ravel(), state.faces.ravel()])


def derivative(problem, state, direction):
    """Of the residual of a problem or a discretisation, by central differences."""
    result = problem.space.zeros()
    for step in (1e-6, -1e-6):
        moved = state.copy()
        moved.add(step, direction)
        result.add(0.5 / step, problem.residual(moved))
    return result
