"""SS-NW: the IMS core and the mission-critical servers."""
