"""Compiling the kernels, once for each kind of processor. It needs only the standard library.

Installing compiles them all. A checkout whose sources have changed compiles its own at first use.
"""

import hashlib
import os
import platform
import shlex
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
FLAGS = [
    "-std=gnu11",
    "-O3",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-signed-zeros",
    "-fassociative-math",
]
# The instruction sets of each variant, as both the compiler and /proc/cpuinfo name them.
VARIANTS: dict[str, list[str]] = {"portable": []} | (
    {"avx2": ["avx2", "fma"], "avx512": ["avx2", "fma", "avx512f", "avx512vl", "avx512dq"]}
    if (platform.system(), platform.machine()) == ("Linux", "x86_64")
    else {}
)


class CompileError(Exception):
    pass


def built(variant: str) -> Path:
    """The library of these very sources, compiled now if it is not there."""
    sources = sorted([*HERE.glob("*.[ch]"), Path(__file__)])
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    library = HERE / "built" / f"{variant}-{platform.machine()}-{digest}.so"
    if not library.exists():
        _compile(variant, library)
    return library


def _compile(variant: str, library: Path) -> None:
    """Several ranks may do this at once, so the library appears whole or not at all."""
    command = [*shlex.split(os.environ.get("CC") or "cc"), *FLAGS, "-shared", "-fPIC"]
    command += [f"-m{name}" for name in VARIANTS[variant]] + sorted(map(str, HERE.glob("*.c")))
    try:
        library.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=library.parent) as folder:
            draft = Path(folder, library.name)
            subprocess.run([*command, "-o", draft], check=True, capture_output=True, text=True)
            draft.replace(library)
    except (OSError, subprocess.CalledProcessError) as error:
        raise CompileError(
            f"the kernels in {HERE} cannot be compiled: {getattr(error, 'stderr', error)}\n"
            "They need gcc or clang, as `cc` or named in the variable CC: see docs/install.md."
        ) from None
    for older in set(library.parent.glob(f"{variant}-{platform.machine()}-*.so")) - {library}:
        older.unlink(missing_ok=True)
