"""Choosing, from the shape of a surface alone, the graded grid that it will cut."""
