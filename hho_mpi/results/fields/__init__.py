"""The flow on subdivided cells, as files for ParaView."""
