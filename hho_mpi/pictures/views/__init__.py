"""Choosing what to show of a flow, and sampling it there."""
