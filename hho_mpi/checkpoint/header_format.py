"""What state.h5 holds besides the mesh and the coefficients."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import h5py
import numpy as np

from hho_mpi.checkpoint.datasets import Datasets, decoded, encoded
from hho_mpi.checkpoint.lineage_format import lineage_datasets, read_lineage
from hho_mpi.checkpoint.progress_format import Clock
from hho_mpi.distributed.assessment import Lineage
from hho_mpi.distributed.statistics import Fingerprint
from hho_mpi.scheme.upwinding import RHO
from hho_mpi.solver.pseudo_time import PseudoTime
from hho_mpi.solver.route import Attempt, Stage
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.layout import Scalar


@dataclass(frozen=True)
class Header:
    degrees: Degrees
    density: float  # of the stored pressure
    case: dict[str, Any]
    case_mesh: Fingerprint  # the state itself may be on a coarser grid
    attempt: Attempt | None
    position: int
    history: list[dict[str, Any]]
    clock: Clock | None = None  # of an unsteady run
    scalars: tuple[Scalar, ...] = ()
    lineage: Lineage | None = None  # of a refined run

    @property
    def groups(self) -> list[str]:
        """Those that hold a state."""
        return ["", *(self.clock.groups if self.clock else ())]

    def attributes(self) -> dict[str, Any]:
        return {
            "degree": self.degrees.face,
            "cell_degree": self.degrees.cell,
            "method": self.degrees.method,
            "density": self.density,
        }

    def datasets(self) -> Datasets:
        attempt = self.attempt and asdict(self.attempt)
        documents = {
            "case": self.case,
            "case_mesh": asdict(self.case_mesh),
            "continuation": {"leg": attempt, "position": self.position, "history": self.history},
            **({"time": asdict(self.clock)} if self.clock else {}),
            **({"scalars": list(map(asdict, self.scalars))} if self.scalars else {}),
        }
        datasets = {name: encoded(document) for name, document in documents.items()}
        return datasets | (lineage_datasets(self.lineage) if self.lineage else {})


def read_header(file: h5py.File) -> Header:
    case, mesh, progress = (decoded(file[name]) for name in ("case", "case_mesh", "continuation"))
    scalars = decoded(file["scalars"]) if "scalars" in file else []
    position = progress.get("position", 0)
    attempt = _known_attempt(progress.get("leg")) if type(position) is int else None
    return Header(
        degrees=_read_degrees(file),
        density=_read_density(file),
        case=case,
        case_mesh=Fingerprint(mesh["cells"], mesh["faces"], mesh["lengths"]),
        attempt=attempt,
        position=position if attempt else 0,
        history=progress["history"],
        clock=Clock.read(decoded(file["time"])) if "time" in file else None,
        scalars=tuple(Scalar(**each) for each in scalars),
        lineage=read_lineage(file),
    )


def _read_degrees(file: h5py.File) -> Degrees:
    """Format 1 knew the paper's method alone."""
    cell = "degree" if file.attrs["format_version"] == 1 else "cell_degree"
    degrees = Degrees(int(file.attrs["degree"]), int(file.attrs[cell]))
    if not 0 <= degrees.face <= degrees.cell:
        raise ValueError("its degrees are impossible")
    return degrees


def _read_density(file: h5py.File) -> float:
    density = float(file.attrs.get("density", 1.0))
    if not 0 < density < np.inf:
        raise ValueError("its density is impossible")
    return density


def _known_attempt(stored: Any) -> Attempt | None:
    """Another version may have another route. Its state then serves as a first guess."""
    try:
        attempt = Attempt(**{**stored, "stage": Stage(**stored["stage"])})
        # JSON holds an infinity as null.
        progress = {key: np.inf if at is None else at for key, at in attempt.progress.items()}
        attempt = replace(attempt, progress=progress)
        return attempt if _is_sound(attempt) else None
    except (TypeError, KeyError, AttributeError):
        return None


def _is_sound(attempt: Attempt) -> bool:
    """Whether the solver could have written it. A value of the wrong kind may raise TypeError."""
    stage, fresh = attempt.stage, PseudoTime(1.0, 0).progress
    return (
        0 < attempt.first_step < np.inf
        and isinstance(attempt.from_rest, bool)
        and all(
            type(value) in (int, type(fresh.get(key))) and key in fresh and value >= 0
            for key, value in attempt.progress.items()
        )
        and 0 < stage.viscosity_factor < np.inf
        and type(stage.halvings) is int
        and stage.stabilisation in RHO
        and stage.dirichlet in ("strong", "weak")
    )
