"""Calling the compiled kernels."""

import ctypes
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from hho_mpi.errors import RunError
from hho_mpi.kernels.build import VARIANTS, CompileError, built


def runnable_variants() -> list[str]:
    """Those that this processor can run, the quickest last."""
    flags: list[str] = []
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        flags = next((line.split() for line in lines if line.startswith("flags")), [])
    return [name for name, needed in VARIANTS.items() if set(needed) <= set(flags)]


@cache
def library() -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(built(runnable_variants()[-1])))
    except CompileError as error:
        raise RunError(str(error)) from None


def call(name: str, *arguments: Any) -> None:
    """Arguments are integers, structures, None, or contiguous arrays of the type that C expects."""
    if getattr(library(), name)(*map(_as_argument, arguments)):
        raise MemoryError


def address(array: np.ndarray) -> int:
    if not array.flags.c_contiguous:
        raise ValueError("the kernels take contiguous arrays")
    return array.ctypes.data


def _as_argument(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return ctypes.c_void_p(address(value))
    if isinstance(value, ctypes.Structure):
        return ctypes.byref(value)
    return None if value is None else ctypes.c_long(value)
