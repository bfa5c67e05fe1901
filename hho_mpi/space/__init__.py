"""Quadrature, bases, interpolation and the local reconstructions."""
