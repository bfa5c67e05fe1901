"""From a raw mesh to a sound one: merging, orienting, joining and checking. `build` runs it."""
