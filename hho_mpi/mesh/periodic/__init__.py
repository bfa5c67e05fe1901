"""Periodic boundaries: making their two sides translates of one another, face for face."""
