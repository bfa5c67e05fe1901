"""One polytopal mesh type, with its geometry, generators and readers."""
