"""Running cases: the catalogue, the System Simulator, and the run record."""
