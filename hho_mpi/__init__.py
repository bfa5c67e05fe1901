"""Incompressible Navier-Stokes flow by the Hybrid High-Order method."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hho_mpi.runtime.threads import limit_threads as _limit_threads
from hho_mpi.runtime.version import __version__ as __version__

_limit_threads()

if TYPE_CHECKING:
    from hho_mpi.api import Result, load_case, solve
    from hho_mpi.errors import InputError, RunError


__all__ = ["InputError", "Result", "RunError", "load_case", "solve"]


def __getattr__(name: str) -> Any:
    """Load on first use, so that importing the package does not start MPI."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("hho_mpi.errors" if "Error" in name else "hho_mpi.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
