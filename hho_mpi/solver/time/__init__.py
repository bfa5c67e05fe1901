"""Unsteady flow, by backward differences."""
