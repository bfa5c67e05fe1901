"""Error bars on the figures of a steady flow, and the refinement that shrinks them."""
