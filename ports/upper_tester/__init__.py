"""The upper tester: whatever works the device's user interface for a test case."""
