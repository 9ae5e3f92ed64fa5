"""ESP in user space, for hosts whose kernel has none. See docs/ipsec.md."""

from .associations import Associations, wireshark_lines
from .endpoint import Handle, Ipsec
from .host import IpsecError, missing_privileges

__all__ = ["Associations", "Handle", "Ipsec", "IpsecError", "missing_privileges", "wireshark_lines"]
