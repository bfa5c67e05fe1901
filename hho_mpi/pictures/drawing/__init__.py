"""Figures, colours and rasters, with no knowledge of flow."""
