"""Destroying PETSc objects, which all ranks must do at once."""

from contextlib import ExitStack
from typing import Any

from hho_mpi.errors import InputError, RunError


class PetscScope(ExitStack):
    """An unexpected error may be one rank's alone, and destroying would then hang: so it leaks."""

    def keep(self, petsc_object: Any) -> Any:
        """Have the object destroyed when the scope ends."""
        self.callback(petsc_object.destroy)
        return petsc_object

    def __exit__(self, kind: Any, *details: Any) -> Any:
        if kind is not None and not issubclass(kind, InputError | RunError):
            self.pop_all()
        return super().__exit__(kind, *details)
