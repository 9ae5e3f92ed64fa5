"""A conformance test system for mission-critical and eCall devices."""

__version__ = "0.1.0"
