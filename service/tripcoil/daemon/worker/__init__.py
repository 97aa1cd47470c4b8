"""A worker process: streams in, protection, trips out. It waits for nothing else."""
