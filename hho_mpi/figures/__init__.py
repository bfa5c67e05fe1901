"""The numbers that a solution gives: forces, stresses, probes, errors and symptoms."""
