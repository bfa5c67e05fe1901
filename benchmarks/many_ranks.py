"""What does not depend on the cores, as the 3D cavity is spread over more ranks."""

import re

from benchmarks import harness

RANKS = (1, 2, 4, 9, 18, 36)


def measure() -> None:
    rows = []
    for ranks in RANKS:
        check = ("-m", "hho_mpi", "check", "cases/cavity3d.toml", "--ranks", ranks)
        report, _ = harness.python(1, *check)
        balance, shared = re.findall(r"balance (\S+) .* (\S+) of faces shared", report)[0]
        source = "Albensoeder and Kuhlmann"
        summary = harness.run("cavity3d", harness.probes_at([source], 1000, 3), ranks=ranks)
        memory = summary["peak_memory_mb"]
        steps = summary["steps"] if summary["converged"] else "not converged"
        iterations = sum(step["linear_iterations"] for step in summary["history"])
        sizes = [f"{memory['max']:.0f}", f"{memory['sum'] / ranks:.0f}"]
        deviation = f"{harness.deviation(summary, source, 1000):.6f}"
        rows.append([ranks, balance, shared, steps, iterations, *sizes, deviation])
    header = ["ranks", "balance", "shared faces", "steps", "GMRES iterations"]
    header += ["MB, largest rank", "MB, mean", "deviation"]
    harness.publish("performance.md", "ranks", header, rows)
