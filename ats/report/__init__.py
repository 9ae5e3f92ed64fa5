"""Views of the run record. Each is fed its events and knows nothing else."""
