"""The port, the codec and the external function of Acme_Meter.ttcn."""

from pathlib import Path

from ats.hooks import codec, external, port
from ats.runtime import Record


@external("fx_Upper")
def upper(text):
    return text.upper()


@codec("meter")
class Lines:
    def encode(self, value):
        return f"{value.quantity}={value.amount}".encode()

    def decode(self, data):
        quantity, _, amount = data.decode(errors="replace").partition("=")
        return Record(quantity=quantity, amount=int(amount)) if amount.isdecimal() else None


@port("Acme_Meter.MeterPort_Type")
class Meter:
    def __init__(self, parameters, reactor):
        self.source = Path(parameters["px_Acme_LoadFile"])

    def open(self, deliver):
        self.deliver = deliver

    def send(self, type_name, value):
        whole = self.source.read_bytes().partition(b".")[0]
        self.deliver("octetstring", value + b"=" + whole)

    def close(self):
        pass
