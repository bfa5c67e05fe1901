"""Cells and faces cut into the simple shapes that ParaView and the pictures can show."""
