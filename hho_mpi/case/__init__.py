"""The case file: its schema, its validation and its expressions."""
