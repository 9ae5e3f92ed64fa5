"""The codecs of the registry, as `encvalue`, `decvalue` and `decmatch` use them."""

from typing import Any

from ats.runtime.errors import TtcnError

from .interface import Codec, Context
from .registry import codec


class Registered:
    def __init__(self, found: Codec, context: Context) -> None:
        self._codec, self._context = found, context

    def encode(self, value: Any) -> bytes:
        try:
            return bytes(self._codec.encode(value, self._context))
        except (AttributeError, TypeError, ValueError) as error:
            raise TtcnError(f"the codec cannot encode this value: {error}") from None

    def decode(self, data: bytes) -> Any:
        decoded = self._codec.decode(data, self._context)
        return None if decoded.malformed else decoded.value


def registered(name: str, context: Context | None = None) -> Registered | None:
    found = codec(name)
    return Registered(found, context or Context()) if found else None
