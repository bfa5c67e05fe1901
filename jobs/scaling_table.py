"""Print the runs of scaling.sbatch as CSV: python scaling_table.py FOLDER."""

import json
import sys
from pathlib import Path
from typing import Any

HEADER = "study,ranks,cells,unknowns,steps,solve_seconds,efficiency,max_memory_mb"


def converged_runs(folder: Path) -> list[dict[str, Any]]:
    runs = [json.loads(path.read_text("utf-8")) for path in folder.glob("*/summary.json")]
    return sorted((run for run in runs if run["converged"]), key=lambda run: run["ranks"])


def rate(run: dict[str, Any]) -> float:
    """Unknowns a rank and second. Perfect scaling, strong or weak, keeps it constant."""
    return run["unknowns"]["global"] / (run["ranks"] * run["seconds"]["solve"])


def main(folder: Path) -> None:
    print(HEADER)
    for study in ("strong", "weak"):
        runs = converged_runs(folder / study)
        for run in runs:
            sizes = run["ranks"], run["mesh"]["cells"], run["unknowns"]["global"], run["steps"]
            times = f"{run['seconds']['solve']:.3f}", f"{rate(run) / rate(runs[0]):.3f}"
            print(study, *sizes, *times, round(run["peak_memory_mb"]["max"]), sep=",")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
