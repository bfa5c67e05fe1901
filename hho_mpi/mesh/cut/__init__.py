"""From a closed surface and a grid to a mesh of cut cells."""
