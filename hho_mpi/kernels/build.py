"""Compiling the kernels, once for each kind of processor. It needs only the standard library.

Installing compiles them all. A checkout whose sources have changed compiles its own at first use.
A library is never replaced or removed, since a rank on another host may be running from it.
"""

import fcntl
import hashlib
import os
import platform
import shlex
import subprocess
import tempfile
from contextlib import suppress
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
        try:
            _compile_once(variant, library)
        except (OSError, subprocess.CalledProcessError) as error:
            raise CompileError(
                f"the kernels in {HERE} cannot be compiled on the host {platform.node()}: "
                f"{getattr(error, 'stderr', error)}\nThey need a folder that can be written, and "
                "gcc or clang, as `cc` or named in the variable CC: see docs/install.md."
            ) from None
    return library


def _compile_once(variant: str, library: Path) -> None:
    """Processes take turns. Where there are no locks, several compile, and the first one wins."""
    library.parent.mkdir(exist_ok=True)
    with (library.parent / ".lock").open("a") as lock:
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        if not library.exists():
            with tempfile.TemporaryDirectory(dir=library.parent) as folder:
                _publish(_compile(variant, Path(folder, library.name)), library)


def _compile(variant: str, draft: Path) -> Path:
    command = [*shlex.split(os.environ.get("CC") or "cc"), *FLAGS, "-shared", "-fPIC"]
    command += [f"-m{name}" for name in VARIANTS[variant]] + sorted(map(str, HERE.glob("*.c")))
    subprocess.run([*command, "-o", draft], check=True, capture_output=True, text=True)
    with draft.open("rb") as file:
        os.fsync(file.fileno())
    return draft


def _publish(draft: Path, library: Path) -> None:
    """Unlike a rename, a link fails if the name is taken."""
    try:
        os.link(draft, library)
    except FileExistsError:
        pass
    except OSError:  # the file system has no hard links
        if not library.exists():
            draft.rename(library)
