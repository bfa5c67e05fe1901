"""The hook by which Hatch compiles the kernels into a wheel, or into an editable checkout."""

import runpy
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class KernelsHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        build = runpy.run_path(str(Path(__file__).with_name("build.py")))
        libraries = [build["built"](variant) for variant in build["VARIANTS"]]
        if version == "standard":
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data["artifacts"] += [f"/hho_mpi/kernels/built/{path.name}" for path in libraries]
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")
