"""A charge s, with ds/dt - div grad s + s = source, that pushes along x with a force s."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.case import values
from hho_mpi.case.schema import Key, add_section
from hho_mpi.scheme.term import Term
from hho_mpi.space.interpolation import project_on_cells
from hho_mpi.space.layout import Scalar

add_section("charge", {"source": Key(values.expression, required=True)})
ALONG_X = slice(0, 1)


@dataclass
class Charge(Term):
    component: slice
    source_modes: np.ndarray  # (cell, 1, mode)

    @classmethod
    def scalars(cls, case):
        return (Scalar("charge", size=1, diffusivity=1),) if "charge" in case.added else ()

    @classmethod
    def of(cls, setting):
        if (keys := setting.case.added.get("charge")) is None:
            return None
        modes = project_on_cells(setting.space, lambda x: keys["source"](x)[..., None], 1)
        return cls(setting.space.layout.scalar("charge"), modes)

    def add_residual(self, flow, residual):
        charge, modes = flow.hybrid[:, self.component], flow.element.cell_modes
        in_cell, volumes = charge[..., :modes], flow.element.volumes[:, None, None]
        rows = residual.hybrid[:, self.component]
        rows += charge @ flow.operators.viscous
        rows[..., :modes] += volumes * (in_cell - self.source_modes[flow.batch.cells])
        residual.cell[:, ALONG_X] -= volumes * in_cell

    def add_jacobian(self, flow, jacobian):
        jacobian.add_diffusion(self.component, np.ones(1))
        mass = flow.element.volumes[:, None, None] * np.eye(flow.element.cell_modes)
        jacobian.blocks(self.component, self.component).cell_cell[:, 0, :, 0] += mass
        jacobian.blocks(ALONG_X, self.component).cell_cell[:, 0, :, 0] -= mass
