"""The compiled loops: small dense algebra on cells, and sparse algebra on blocks of faces."""
