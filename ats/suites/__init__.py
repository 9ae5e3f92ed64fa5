"""The abstract test suite, in TTCN-3."""
