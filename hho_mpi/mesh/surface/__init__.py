"""From a user's files to one closed, oriented surface round the fluid."""
