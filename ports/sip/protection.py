"""IPsec under the protected ports of one SIP endpoint."""

from collections.abc import Callable

from ats.codecs import aka
from ats.codecs.sip.agreement import Agreement, End
from ats.runtime.clock import Clock

from .. import key_export
from ..ipsec import Associations, Handle, Ipsec, IpsecError, wireshark_lines
from .transport import CannotListen


class Protection:
    def __init__(
        self, clock: Clock, host: str, on_event: Callable[[str], None], export_folder: str = ""
    ) -> None:
        self._host = host
        self._export = (
            key_export.KeyExport(export_folder, key_export.ESP) if export_folder else None
        )
        self._handles: dict[End, Handle] = {}
        try:
            self._ipsec = Ipsec(clock, host, on_event)
        except IpsecError as error:
            raise CannotListen(f'px_IMS_Security is "ipsec", but {error}') from None

    def add(self, agreed: Agreement, keys: aka.Keys, at_once: bool = False) -> None:
        """`at_once`: send on it before the peer has. It replaces a set with the same own end."""
        own, peer = agreed.own, agreed.peer
        associations = Associations(
            agreed.host,
            own.port_c,
            own.port_s,
            peer.port_c,
            peer.port_s,
            own.spi_c,
            own.spi_s,
            peer.spi_c,
            peer.spi_s,
            agreed.alg,
            agreed.ealg,
            keys.ik,
            keys.ck,
        )
        try:
            if old := self._handles.pop(own, None):
                self._ipsec.remove(old)
            handle = self._handles[own] = self._ipsec.add(associations)
        except IpsecError as error:
            raise CannotListen(str(error)) from None
        if at_once:
            self._ipsec.prefer(handle)
        if self._export:
            self._export.add(*wireshark_lines(self._host, associations))

    def flush(self) -> None:
        self._ipsec.flush()

    def close(self) -> None:
        self._ipsec.close()
