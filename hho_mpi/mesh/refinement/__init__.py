"""Local refinement of meshes of standard cells and polygons, flat or curved, with hanging faces."""
