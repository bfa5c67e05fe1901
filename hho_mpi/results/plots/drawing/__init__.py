"""Axes, lines, colours and text, with no knowledge of flow."""
