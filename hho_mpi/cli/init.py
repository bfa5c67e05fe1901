"""`init`: copy a shipped case, with its mesh, into the working folder."""

import difflib
import shutil
import tomllib
from argparse import Namespace
from pathlib import Path

from hho_mpi.cli.printing import show
from hho_mpi.errors import InputError


def shipped_cases() -> dict[str, Path]:
    """They are inside the package when it is installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    cases = package / "cases" if (package / "cases").is_dir() else package.parent / "cases"
    paths = sorted(cases.rglob("*.toml"), key=lambda path: (len(path.parts), path.stem))
    return {path.stem: path for path in paths}


def command(arguments: Namespace) -> int:
    cases = shipped_cases()
    if arguments.name is None:
        for name, path in cases.items():
            show(f"{name:24} {path.read_text('utf-8').splitlines()[0].lstrip('# ')}")
        return 0
    name = arguments.name.lower().removesuffix(".toml")
    if name not in cases:
        near = "".join(f" Did you mean {n}?" for n in difflib.get_close_matches(name, cases, 1))
        raise InputError(
            f"no shipped case is called {name!r}.{near} There are: {', '.join(cases)}."
        )
    _copy(_files_of(cases[name]))
    show(f"run it with: mpirun -n 2 hho-mpi {name}.toml")
    return 0


def _files_of(case: Path) -> list[Path]:
    """The case file, its meshes or surfaces, and the files that share their stems."""
    mesh = tomllib.loads(case.read_text("utf-8"))["mesh"]
    values = [mesh.get(key, []) for key in ("file", "geometry", "boundary_file")]
    names = [name for value in values for name in ([value] if isinstance(value, str) else value)]
    return sorted(
        {case, *(file for it in names for file in case.parent.glob(f"{Path(it).stem}.*"))}
    )


def _copy(sources: list[Path]) -> None:
    try:
        for source in sources:
            copy = Path(source.name)
            if copy.exists() and copy.read_bytes() != source.read_bytes():
                raise InputError(f"{copy} is here already, and differs. Move it away first.")
        for source in sources:
            if not Path(source.name).exists():
                shutil.copyfile(source, source.name)
            show(f"wrote {source.name}")
    except OSError as error:
        raise InputError(f"cannot copy the case here: {error}") from None
