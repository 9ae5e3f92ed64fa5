"""Runtime values as JSON data."""

from typing import Any

from ats.runtime.values import OMIT, UNBOUND, Structure


def to_json(value: Any) -> Any:
    """Omitted fields are left out, and octet strings become hex text."""
    if isinstance(value, Structure):
        fields = vars(value).items()
        return {name: to_json(part) for name, part in fields if part is not OMIT}
    if isinstance(value, tuple):
        return [to_json(part) for part in value]
    if isinstance(value, bytes):
        return value.hex()
    return None if value is OMIT or value is UNBOUND else value
