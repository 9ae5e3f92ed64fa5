"""What a PTC tells the run record about its own doings."""

from ats.runtime.components import current


def notice(text: str) -> None:
    """A step that times out quotes the last of these, as its likely cause."""
    current().executor.emit("notice", text=text)
