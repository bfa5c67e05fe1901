"""An outlet whose pressure is its loss times the flow rate: R (int_F u . n) (int_F v . n)."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.case.conditions import Outflow
from hho_mpi.case.schema import Key
from hho_mpi.case.values import Number
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.scheme.term import Link, Term


class Throttle(Outflow):
    type = "throttle"
    own_keys = {"loss": Key(Number(0), required=True)}


@dataclass
class Throttles(Term):
    found: list[Link]

    @classmethod
    def of(cls, setting):
        space, case, found = setting.space, setting.case, []
        for index, boundary in enumerate(case.boundaries):
            if isinstance(boundary, Throttle):
                faces = np.flatnonzero(setting.face_boundaries == index)
                areas = outward_signs(space.mesh, faces) * space.face_geometry.areas[faces]
                flow_rate, load = space.zeros(), space.zeros()
                flow_rate.face_velocity[faces] = areas[:, None, None] * space.mean_normals[faces]
                load.add(boundary.own["loss"] / case.flow.density, flow_rate)
                found.append(Link(load, flow_rate))
        return cls(found) if found else None

    def links(self):
        return self.found
