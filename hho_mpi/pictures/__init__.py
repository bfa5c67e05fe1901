"""Pictures as PNG files, drawn by matplotlib with no display.

A `Picture` is a name and a function that returns a figure: `probe_curves.py` is a short example.
`new_figure` gives plain matplotlib axes, and the look, the ticks and the cropping are seen to.
To map another field, sample it in `views/sections.py` and add it to `FIELDS` in `maps.py`.
To show another on the walls in 3D, add it to `_wall_fields` in `wall_surfaces.py`.
"""
