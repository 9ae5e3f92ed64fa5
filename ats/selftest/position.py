"""Positions at the edge of the tolerance of TS 36.579-2 Table 6.1.1.15.3.3-1A."""

from math import floor

from .edits import Scene, take
from .variant import Mutation

LOCATION = "body.location.report"
POINT = f"{LOCATION}.currentLocation.coordinate"
# In degrees: the tolerance, and one step of the code of TS 23.032 6.1.
_AXES = {"longitude": (0.00016, 360 / 2**24), "latitude": (0.00013, 90 / 2**23)}


def moved(axis: str, direction: int, outside: bool = False) -> Mutation:
    """The code of the farthest position allowed, or the next code. For the north-east only."""
    tolerance, step = _AXES[axis]

    def code(scene: Scene) -> int:
        edge: float = scene.settings[f"px_GNSS_Location1_{axis.title()}"] + direction * tolerance
        return floor(edge / step) + direction * outside

    return take(f"{POINT}.{axis}.content", code)
