"""Norms, probes, forces, fields, checkpoints and plots."""
