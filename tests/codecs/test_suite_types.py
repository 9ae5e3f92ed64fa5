"""What the codecs produce is of the types that the suites declare."""

from support import foreign as f
from support.lab import Phone

from ats.campaign.catalogue import Catalogue
from ats.codecs import Context, codec
from ats.codecs.keys import XmlKeys
from ats.runtime import OMIT, Record, SetOf

_CLASSES = {
    "integer": int,
    "float": float,
    "boolean": bool,
    "octetstring": bytes,
    "record of": tuple,
    "set of": SetOf,
    "record": Record,
    "set": Record,
}


def check(value, type_):
    assert type(value) is _CLASSES.get(type_.kind, str), type_
    if type_.items:
        assert value in type_.items
    if type_.fields:
        assert vars(value).keys() == type_.fields.keys()
        for name, part in vars(value).items():
            assert part is not OMIT or name in type_.optional, name
            if part is not OMIT:
                check(part, type_.fields[name])
    for element in value if type_.element else ():
        check(element, type_.element)


def test_a_message_with_every_kind_of_header():
    catalogue = Catalogue()
    program, _ = catalogue.load(
        catalogue.cases[0], {p.name: p.default() for p in catalogue.parameters}
    )
    extra = 'Warning: 399 a "b"\r\nAuthorization: Digest a=b\r\nEvent: x;id=1\r\nm: *\r\nX: y\r\nRoute: <sip:a>\r\nExpires: x\r\n'
    phone = Phone(type("Lab", (), {"host": "127.0.0.1"}))
    data = phone.alert().replace("Max-F", extra + "Max-F").encode()
    value = (
        codec("sip")
        .decode(data, Context({"mcdata": XmlKeys.from_csk(f.CSK, f.CSK_ID, f.USER)}))
        .value
    )
    assert value.body.integrity == "signed"
    check(value, program.modules["Sip_Types"].SipMessage_Type)
