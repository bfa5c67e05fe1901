"""Readers that turn the mesh files of other tools into a RawMesh."""
