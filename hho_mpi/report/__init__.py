"""What a finished run tells its user: the summary, the notes, the advice and `Result`."""
