"""Running a case in its results folder: checkpoints, restarts, recording and stopping."""
