"""What runs the tasks of a batch: our own threads, or the caller's executor."""
