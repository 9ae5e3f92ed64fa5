"""Running cases: the catalogue, the bench that a case runs on, and the run record."""
