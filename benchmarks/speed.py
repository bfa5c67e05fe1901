"""Measure the speed, and write the tables and plots of docs/performance.md.

python -m benchmarks.speed [NAME]...
"""

from functools import partial

from benchmarks import efficiency, estimate_cost, facets, harness, many_ranks, races, sizes

if __name__ == "__main__":
    harness.run_chosen(
        {name: partial(races.race, name) for name in races.RACES}
        | {name: partial(efficiency.measure, name) for name in efficiency.MEASURES}
        | {name: partial(sizes.measure, name) for name in sizes.SIZES}
        | {"facets": facets.measure, "estimate_cost": estimate_cost.measure}
        | {"many_ranks": many_ranks.measure}
    )
