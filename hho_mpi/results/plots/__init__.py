"""Pictures as PNG files, drawn on rank 0 with no display."""
