"""A conformance test system for mission-critical and eCall devices."""

import sys

from . import hooks

# The hooks' first name, which is easily taken for the package of suites.
suite = sys.modules[f"{__name__}.suite"] = hooks

__version__ = "0.1.0"
