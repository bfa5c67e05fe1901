"""From a closed surface to a mesh: a graded grid, cut by the surface."""
