"""Discrete problems on distorted meshes, with every kind of boundary."""

import numpy as np

from hho_mpi.case.model import Boundary, Scheme
from hho_mpi.scheme.conditions import face_conditions
from hho_mpi.scheme.local import Equations
from hho_mpi.scheme.problem import Problem
from hho_mpi.space.space import State
from tests.shapes import Ridges


def problem_on(space, stabilisation="upwind", dirichlet="strong", nitsche="skew", on_boundary=True):
    data = Ridges(space.dimension, 2)
    kinds = [("velocity", data, False), ("wall", None, False), ("slip", None, False)]
    kinds += [("outflow", data, False), ("outflow", None, True)]
    boundaries = tuple(Boundary(k, k, value, damp, (), None, False) for k, value, damp in kinds)
    sections = np.full(space.mesh.face_count, -1)
    outer = space.mesh.boundary_faces
    sections[outer] = np.arange(len(outer)) % len(kinds)
    scheme = Scheme(space.degrees.face, stabilisation, dirichlet, nitsche, 3.0, on_boundary)
    conditions = face_conditions(space, boundaries, sections)
    return Problem(space, Equations(0.3, True, scheme), conditions, space.zeros().velocity)


def flatten(state):
    return np.concatenate([state.cells.ravel(), state.faces.ravel()])


def derivative(problem, state, direction):
    """Of the residual, by central differences."""
    ahead, behind = (
        problem.residual(
            State(state.cells + s * direction.cells, state.faces + s * direction.faces)
        )
        for s in (1e-6, -1e-6)
    )
    return State((ahead.cells - behind.cells) / 2e-6, (ahead.faces - behind.faces) / 2e-6)
