"""Calling the compiled kernels."""

import ctypes
import platform
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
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


def prepare(variant: str) -> Path:
    try:
        return built(variant)
    except CompileError as error:
        raise RunError(str(error)) from None


@cache
def library() -> ctypes.CDLL:
    path = prepare(runnable_variants()[-1])
    try:
        if _is_cut_short(path.read_bytes()):
            raise OSError("the file is cut short")
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise RunError(
            f"the host {platform.node()} cannot load the kernels in {path}: "
            f"{str(error).removeprefix(f'{path}: ')}. The file may be damaged, built for a newer "
            "system, or on a disk that is mounted noexec. Delete it, and a run on this host "
            "compiles it anew; or install the solver on another disk."
        ) from None


def _is_cut_short(library: bytes) -> bool:
    """Loading such a file would crash. A 64-bit ELF file tells where its last table starts."""
    last_table = int.from_bytes(library[40:48], sys.byteorder)
    return library.startswith(b"\x7fELF\x02") and last_table >= len(library)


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
