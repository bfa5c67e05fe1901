"""The results folder, and each kind of file in it but the checkpoint and the pictures."""
