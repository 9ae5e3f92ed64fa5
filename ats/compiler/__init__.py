"""TTCN-3 to Python: `syntax` parses, `checker` makes `ir`, `emitter` writes, `build` caches."""
