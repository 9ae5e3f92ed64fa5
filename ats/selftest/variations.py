"""What a conforming device may do otherwise than the reference UE. It must pass, unwarned."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace as changed

from lxml import etree

from ..codecs.sip import grammar
from ..runtime.values import OMIT, Record, SetOf, replace
from . import background, documents, wire
from .calls import OWN_CONNECTION, SENDONLY, preconditions
from .conduct import authorises_late, card_ahead, dawdles, hesitates, lingers
from .delivery import (
    FIRST_ARRIVAL_LOST,
    FIRST_COPY_LOST,
    OCTET_BY_OCTET,
    OVER_TCP,
    Parcel,
    delayed,
    delivery,
    followed_by,
    preceded_by,
)
from .edits import (
    AUTHORIZATION,
    Scene,
    add,
    change,
    drop,
    encrypted,
    parameter,
    put,
    substitute,
    take,
)
from .faults.aliases import ALIAS_LISTED
from .faults.sip import PARAMS
from .faults.table import PROVISIONED
from .judging import Judging
from .kinds import BACKGROUND
from .position import LOCATION, POINT, moved
from .stated import (
    ALERTS,
    DATA_ALERT,
    OFF_NETWORK,
    PTT_ALERT,
    RECEIPTS,
    STATED,
    VIDEO_ALERT,
)
from .variant import FITTING, Expectation, Mutation, Stage, Variant
from .vehicle import NO_POSITION, WITH_LOCATION, WITH_POSITION, expiry_in_contact, msd_of_size

_ALERTING = ("alert", "cancel")
_REGISTERS = ("register", "second-register")
_OPTIONAL_TEXT = b"\r\nContent-Type: text/plain\r\nContent-Disposition: render;handling=optional"
_ANY_DATAGRAM = wire.shows(rb"\A[\x01-\x16]")
_FOREIGN = "{urn:example:extension}note"


Fit = Callable[[Judging], bool]


def _legal(
    name: str,
    *mutations: Mutation,
    on: tuple[str, ...] = (),
    cases: Collection[str] = STATED,
    given: str = "",
) -> Variant:
    """For those of `cases` that judge one of the messages in `on`."""
    expected = dict.fromkeys(cases, Expectation())
    return Variant(name, "variation", expected, mutations, on, tuple(given.split()))


def _wherever(fits: Fit, name: str, *mutations: Mutation, given: str = "") -> Variant:
    """For all messages of any case that judges one which fits."""
    return Variant(name, "variation", {}, mutations, sets=tuple(given.split()), fits=fits)


def _each(fits: Fit, name: str, *mutations: Mutation, given: str = "") -> Variant:
    """For the messages of any case that fit."""
    return changed(_wherever(fits, name, *mutations, given=given), targets=(FITTING,))


def _everywhere(name: str, *mutations: Mutation, given: str = "") -> Variant:
    return _wherever(lambda judged: judged.is_sip, name, *mutations, given=given)


def _showing(pattern: bytes) -> Fit:
    return lambda judged: bool(judged.sent and re.search(pattern, judged.sent.octets))


def _is_request(judged: Judging) -> bool:
    return judged.is_sip and judged.message.method is not OMIT


def _is_response(judged: Judging) -> bool:
    return judged.is_sip and judged.message.method is OMIT


def _is_awaited_response(judged: Judging) -> bool:
    return _is_response(judged) and judged.is_guarded


def _is_datagram(judged: Judging) -> bool:
    return not judged.is_sip


def _is_about_a_group(judged: Judging) -> bool:
    return _is_datagram(judged) and judged.message.monp.groupId is not OMIT


_HAS_PARTS = _showing(rb"boundary=")
_HAS_XML = _showing(rb"<\?xml")
_HAS_MC_XML = _showing(rb"<mc(ptt|data|video)info")


def _trying(response: bytes) -> bytes:
    return b"SIP/2.0 100 Trying" + response[response.index(wire.CRLF) :]


def _again_later(parcel: Parcel) -> None:
    parcel.send()
    if not parcel.is_repeat:
        parcel.send()
        parcel.send(after=0.5)


def _transport() -> Iterator[Variant]:
    ipv6, over_ipv6 = "px_SS_Address=::1", wire.shows(rb"\[::1\]")
    yield _everywhere("tcp", OVER_TCP)
    yield _everywhere("ipv6", over_ipv6, given=ipv6)
    yield _everywhere("tcp-ipv6", OVER_TCP, over_ipv6, given=ipv6)
    yield _everywhere("tcp-cut-at-every-octet", OVER_TCP, OCTET_BY_OCTET)
    yield _everywhere("keep-alives", preceded_by(lambda _: wire.CRLF * 2))
    yield _everywhere("retransmissions", delivery(_again_later))
    yield _everywhere("datagrams-from-ue-lost", FIRST_COPY_LOST)
    yield _everywhere("datagrams-to-ue-lost", FIRST_ARRIVAL_LOST)
    yield _each(_is_response, "trying", preceded_by(_trying), given=RECEIPTS)
    yield _legal("info-overtakes-200", delayed(0.015), on=("info-ok",))
    yield _each(_is_awaited_response, "responses-just-in-time", delayed(0.95), given=RECEIPTS)
    alerting = (*ALERTS, OFF_NETWORK)
    # The user sees the alert succeed before cancelling it.
    slow = dawdles("alert-send", 0.95), hesitates("alert-cancel")
    yield _legal("alert-just-in-time", *slow, cases=alerting)
    yield _legal("cancel-just-in-time", dawdles("alert-cancel", 0.95), cases=alerting)


def _header_fields() -> Iterator[Variant]:
    def upper(found: re.Match[bytes]) -> bytes:
        return found[0].upper()

    yield _everywhere("headers-compact", wire.fields(wire.compact))
    yield _everywhere("headers-folded", wire.head(rb"(?<=[:,]) ", b"\r\n \t"))
    yield _everywhere("headers-reordered", wire.fields(wire.reordered))
    yield _wherever(_showing(rb"\nAccept: [^\r]*, "), "headers-split", wire.fields(wire.split))
    yield _wherever(
        _showing(rb"(?s)\nRoute: .*\nRoute: "), "headers-merged", wire.fields(wire.merged)
    )
    yield _everywhere("headers-spaced", wire.head(rb"^([\w-]+): ", rb"\1 \t:   "))
    yield _everywhere("headers-unknown", wire.header(b'X-Vendor: a, "b;c" <d>\r\nPrivacy: none'))
    yield _everywhere("header-names-upper-case", wire.head(rb"^[\w-]+(?=: )", upper))
    yield _everywhere(
        "tokens-upper-case",
        wire.head(rb";(tag|branch|rport|require|explicit|purpose|boundary)\b|Digest", upper),
    )
    yield _wherever(
        _HAS_PARTS,
        "media-types-upper-case",
        wire.octets(lambda data: re.sub(rb"Content-Type: [\w./+-]+", upper, data)),
    )
    yield _legal(
        "tags-in-upper-case", wire.head(rb"(?<=;tag=)\w+", upper), on=("ack", "update", "refusal")
    )
    yield _everywhere("blanks-after-semicolons", wire.head(rb";(?=tag|branch|alg|spi|port)", b"; "))
    yield _everywhere("content-length-padded", wire.head(rb"^Content-Length: ", rb"\g<0>   0"))
    yield _each(_is_request, "display-names", put("headers.fromAddress.displayName", "A; <é>"))
    yield _each(_is_response, "reason-phrase-own", put("reasonPhrase", "Très bien"), given=RECEIPTS)
    # A lab's own case may well ask for another value.
    one_hop = _each(_is_request, "max-forwards-1", put("headers.maxForwards", 1))
    yield changed(one_hop, expected=dict.fromkeys(STATED, Expectation()))


def _equal_uri(uri: str) -> str:
    """RFC 3261 19.1.4: an escape, a host in upper case, and a parameter that the other lacks."""
    if not (found := re.fullmatch(r"sip:(\w)(.*)@(.*)", uri)):
        return uri.upper() if uri.startswith("urn:service:") else uri
    return f"SIP:%{ord(found[1]):02x}{found[2]}@{found[3].upper()};other=1"


def _uris() -> Iterator[Variant]:
    paths = ("requestUri", "headers.fromAddress.uri", "headers.toAddress.uri")
    yield _each(_is_request, "uris-equal", *(change(path, _equal_uri) for path in paths))
    in_xml = change(f"{PARAMS}.requestUri.content", _equal_uri)
    yield _legal("uris-equal-in-xml", in_xml, on=(*_ALERTING, "subscribe", "activate"))
    yield _each(_is_about_a_group, "uris-equal-off-network", change("monp.groupId", _equal_uri))
    users = " ".join(f"px_{s}_ID_User_A=tel:+15550100" for s in ("MCData", "MCPTT"))
    spelt = put(f"{PARAMS}.requestUri.content", "tel:+1-555-0100")
    yield _legal("tel-uri-as-user", spelt, on=("subscribe", "activate", "deactivate"), given=users)
    own = take("headers.toAddress.uri", lambda scene: scene.settings["px_IMS_PublicUserIdentity1"])
    yield _legal("to-own-identity", own, on=(*_ALERTING, "activate", "deactivate"))


def _in_base64_but_the_msd(parts: list[wire.Field]) -> list[wire.Field]:
    """TS 24.229 5.1.6.11 has the MSD in binary."""
    return [part if b".MSD" in part[0] else wire.in_base64([part])[0] for part in parts]


def _mime() -> Iterator[Variant]:
    def framed(body: bytes) -> bytes:
        return b"A preamble.\r\n" + body + b"An epilogue.\r\n" if body[:2] == b"--" else body

    for name, mutation in {
        "boundary-quoted": wire.boundary(b'"next part:(1)=?"'),
        "boundary-ending-in-dot": wire.boundary(b"part."),
        "preamble-and-epilogue": wire.body(framed),
        "parts-reordered": wire.mime_parts(lambda parts: parts[::-1]),
        "parts-in-base64": wire.mime_parts(_in_base64_but_the_msd),
        "parts-with-padded-lengths": wire.mime_parts(wire.with_lengths),
        "part-unknown": wire.mime_parts(
            lambda parts: [
                *parts,
                (
                    _OPTIONAL_TEXT,
                    b"x",
                ),
            ]
        ),
    }.items():
        yield _wherever(_HAS_PARTS, name, mutation)


def _xml() -> Iterator[Variant]:
    for name, mutation in {
        "xml-prefixes": documents.content("xml", documents.with_prefixes),
        "xml-indented": documents.content("xml", documents.indented),
        "xml-comments": documents.xml_text(rb"(?<!\?)>(?=<)", b"><!-- <a> --><?note x?>"),
        "xml-single-quotes": documents.xml_text(rb'"', b"'"),
        "xml-without-declaration": documents.xml_text(rb"\A<\?xml.*\?>\s*", b""),
        "xml-byte-order-mark": documents.xml_text(rb"\A", b"\xef\xbb\xbf"),
        "xml-utf-16": documents.in_encoding("UTF-16"),
        "xml-latin-1": documents.in_encoding("ISO-8859-1"),
        "xml-unknown-extensions": documents.elements(
            r"\w+-Params|Report|presence|EmergencyCallData\.Control",
            lambda element: etree.SubElement(element, _FOREIGN, {_FOREIGN: "1"}),
        ),
    }.items():
        yield _wherever(_HAS_XML, name, mutation)
    digit = change(f"{PARAMS}.alertInd.content", lambda raised: f"{raised:d}")
    yield _legal("xml-booleans-as-digits", digit, on=_ALERTING)
    yield _legal("xml-success-as-digit", documents.xml_text(b'"false"', b'"0"'), on=("refusal",))
    spaced = change(f"{PARAMS}.alertInd.content", lambda raised: f"\n  {raised}\t".lower())
    yield _legal("xml-values-spaced", spaced, on=_ALERTING)
    yield _wherever(
        _HAS_MC_XML,
        "xml-unprotected-by-configuration",
        wire.shows(rb'\A(?!.*(Encrypted|Signature)).*type="Normal"'),
        given="px_MCX_XmlConfidentiality=false px_MCX_XmlIntegrity=false",
    )


def _mission_critical() -> Iterator[Variant]:
    def feature_tag(found: re.Match[bytes]) -> bytes:
        return b"Accept-Contact: *;+g.3gpp.%b;require;explicit\r\n%b" % (found[1], found[0])

    two = wire.head(rb"^Accept-Contact: .*icsi\.(\w+)", feature_tag)
    yield _legal("accept-contact-twice", two, on=_ALERTING)
    both = wire.head(rb"^Accept-Contact: \*(.*icsi\.(\w+))", rb"Accept-Contact: *;+g.3gpp.\2\1")
    yield _legal("accept-contact-with-both-tags", both, on=_ALERTING)
    more = change("headers.acceptContact.icsiRefs", lambda own: SetOf([f"{own[0]}.sds", *own]))
    yield _legal("several-icsis", more, on=_ALERTING)
    yield _legal(
        "receipts",
        wire.shows(rb"\ASIP/2.0 200"),
        on=("receipt-ok", "cancel-receipt-ok"),
        given=RECEIPTS,
    )
    alias = put(f"{PARAMS}.functionalAlias", encrypted("sip:fire@example.org"))
    yield _legal("alert-under-an-alias", alias, on=_ALERTING)
    older = (PTT_ALERT, VIDEO_ALERT)
    for axis in ("longitude", "latitude"):
        for name, direction in (("highest", +1), ("lowest", -1)):
            yield _legal(f"{axis}-{name}", moved(axis, direction), on=("alert",))
    bare = (put(f"{POINT}.{axis}.protection", "bare") for axis in ("longitude", "latitude"))
    yield _legal("coordinates-of-release-13", *bare, on=("alert",), cases=older)
    untyped = wire.body(lambda body: re.sub(rb"3gpp\.mcvideo-location", b"3gpp.location", body))
    yield _legal("location-type-without-service", untyped, on=("alert",), cases=(VIDEO_ALERT,))
    untriggered = put(f"{LOCATION}.triggerIds", ())
    yield _legal("no-trigger-id", untriggered, on=("alert",), cases=(DATA_ALERT,))
    nameless = drop(f"{PARAMS}.clientId")
    yield _legal("cancel-without-client-id", nameless, on=("cancel",), cases=older)

    publishes = ("activate", "deactivate")
    first = documents.elements("presence", lambda root: root.insert(0, root[-1]))
    yield _legal("publication-id-first", first, on=publishes)
    take_over = documents.xml_text(
        rb"(<(\w+):functionalAlias [^>]*>)", rb"\1<\2:take-over>false</\2:take-over>"
    )
    yield _legal("take-over-in-status", take_over, on=("activate",))
    yield _legal("deactivation-names-alias", ALIAS_LISTED, on=("deactivate",))


def _like_a_handset(mechanisms: SetOf) -> SetOf:
    def terse(mechanism: Record) -> Record:
        kept = (item for item in mechanism.params if item.name not in ("prot", "mod"))
        return replace(mechanism, params=SetOf(kept))

    return SetOf(map(terse, mechanisms))


def _ecall() -> Iterator[Variant]:
    for mode, sign in {
        "giba": rb"\AREGISTER(?!.*Authorization)",
        "digest": rb'algorithm="?MD5',
        "aka": rb"\AREGISTER(?!.*Security-Client).*AKAv1",
    }.items():
        yield _legal(
            f"security-{mode}", wire.shows(sign), on=_REGISTERS, given=f"px_IMS_Security={mode}"
        )
    yield _legal(
        "qop-auth-int",
        wire.shows(rb'qop="?auth-int'),
        on=_REGISTERS,
        given="px_AuthQop=auth,auth-int",
    )
    ahead = card_ahead("ecall-*"), wire.shows(rb"auts=")
    yield _wherever(
        _showing(rb'(?s)\AREGISTER(?=.*;sos).*nonce="[^"]'), "card-resynchronises", *ahead
    )
    lower = put(f"{AUTHORIZATION}[algorithm].content", "akav1-md5")
    yield _legal("algorithm-lower-case", lower, on=("second-register",))
    yield _legal("expiry-in-contact", *expiry_in_contact(600_000), on=_REGISTERS)
    terse = change("headers.securityClient", _like_a_handset)
    yield _legal("mechanisms-without-prot-and-mod", terse, on=_REGISTERS)
    high = (
        put(f"headers.securityClient.params[spi-{end}].content", f"{2**32 - n}")
        for n, end in enumerate("cs", 1)
    )
    yield _legal("spis-above-2-to-the-31", *high, on=_REGISTERS)
    in_order = change(
        "headers.securityVerify.params", lambda items: SetOf(sorted(items, key=lambda p: p.name))
    )
    yield _legal("security-verify-sorted", in_order, on=("second-register", "invite", "update"))
    user = substitute("headers.contact.uri", "sip:", "sip:45a6-7a26@")
    yield _legal("contact-with-user", user, on=(*_REGISTERS, "invite"))
    tags = add("headers.contact.params", parameter("+g.3gpp.smsip"), parameter("reg-id", "1"))
    yield _legal("contact-with-more-tags", tags, on=(*_REGISTERS, "invite"))
    yield _legal("with-geolocation", *WITH_LOCATION, on=("invite",))
    yield _legal("msd-140-bytes", msd_of_size(140), on=("invite", "update"))
    older = put("body.msd.version", 2), substitute("body.msd.vehicleType", "Category", "Class")
    yield _legal("msd-version-2", *older, on=("invite", "update"))
    escaped = substitute("headers.callInfo.uri", "@", "%40")
    yield _legal("cid-escaped", escaped, on=("invite", "update", "refusal"))
    session_level = documents.content(
        "sdp", lambda sdp: re.sub(rb"(?s)(t=0 0.*)(c=[^\n]*\n)", rb"\2\1", sdp)
    )
    yield _legal("connection-at-session-level", session_level, on=("invite",))
    to_urn = take("requestUri", lambda scene: scene.earlier["invite"].requestUri)
    yield _legal("info-to-service-urn", to_urn, on=("update", "refusal"))
    other = put("body.eCallControl.acks.results.reason", "unable")
    yield _legal("another-registered-reason", other, on=("refusal",))


def _sooner(parcel: Parcel) -> None:
    """The first repeat goes out early, in place of its own time."""
    if not parcel.is_repeat:
        parcel.send()
        parcel.send(after=parcel.share_of("px_TFE2", 0.905))


_REPEAT_EARLIEST = delivery(_sooner)


def _off_network() -> Iterator[Variant]:
    located = put("monp.userLocation", bytes(range(8)))
    yield _legal("with-user-location", located, on=("direct-alert", "direct-repeat"))
    yield _legal("cancel-of-two-elements", drop("monp.sendingUserId"), on=("direct-cancel",))
    yield _legal("cancel-repeated", followed_by(bytes, 0.1), on=("direct-cancel",))
    yield _legal("repeat-earliest", _REPEAT_EARLIEST, on=("direct-alert", "direct-repeat"))
    yield _legal("repeat-latest", delayed(0.095, "px_TFE2"), on=("direct-repeat",))
    slow = lingers("alert-send", 110)
    yield _legal("repeats-until-cancelled", slow, cases=(OFF_NETWORK,), given="px_TFE2=50.0")
    yield _wherever(_is_datagram, "framed-link", _ANY_DATAGRAM, given="px_PC5_Link=framed")
    yield _wherever(
        _is_datagram,
        "ipv6-group",
        _ANY_DATAGRAM,
        given="px_PC5_Link=framed px_SS_Address=::1 px_PC5_GroupAddress=ff02::1:3",
    )


def _is_invite(judged: Judging) -> bool:
    return judged.is_sip and judged.message.method == "INVITE"


def _gruu(scene: Scene) -> str | None:
    accepted = (m for m in reversed(scene.heard) if m.headers.pAssociatedUri is not OMIT)
    return grammar.parameter(next(accepted).headers.contact[0], "pub-gruu")


def _other_devices() -> Iterator[Variant]:
    yield _everywhere("service-authorised-late", authorises_late(1.5), given=PROVISIONED)
    second = "sip:user-a2@ims.example.org"
    named = (put(f"headers.{field}Address.uri", second) for field in ("from", "to"))
    other = _everywhere(
        "another-isim-identity", *named, given=f"px_IMS_PublicUserIdentity2={second}"
    )
    yield changed(other, targets=("ims-register", "subscribe-reg"))
    for mode in ("sec-agree", "digest"):
        without = wire.shows(rb'\AREGISTER(?!.*qop=).*response="\w')
        given = f"px_IMS_Security={mode} px_AuthQop=none"
        yield _legal(f"{mode}-without-qop", without, on=_REGISTERS, given=given)
    yield _legal("gruu-as-contact", take("headers.contact.uri", _gruu), on=("invite", "subscribe"))
    yield _legal("sendonly", *SENDONLY, on=("invite",))
    yield _legal("preconditions-met", *preconditions(are_met=True), on=("invite",))
    yield _legal("preconditions", *preconditions(are_met=False), on=("invite",))
    in_call = ("invite", "ack", "update", "refusal")
    yield _legal("two-tcp-connections", *OWN_CONNECTION, on=in_call, given="px_IMS_Security=aka")
    yield _legal("no-position", NO_POSITION, on=("invite", "update"))
    located = wire.shows(rb"\nGeolocation: ")
    yield _legal("position-declared", located, on=("invite",), given=WITH_POSITION)
    yield _legal(
        "receipt-names-group",
        Mutation(Stage.REACTION, lambda got, *_: b"-calling-group-id" in got.body.octets),
        on=("receipt-ok",),
        given=f"{RECEIPTS} px_MCX_ReceiptNamesGroup=true",
    )


def _background() -> Iterator[Variant]:
    families: list[tuple[Fit, Mapping[str, background.Traffic]]] = [
        (lambda judged: judged.is_sip, background.ON_NETWORK),
        (_is_invite, background.IN_A_CALL),
        (_is_datagram, background.OFF_NETWORK),
    ]
    for fits, kinds in families:
        for name, traffic in kinds.items():
            played = Mutation(Stage.BOUNDARY, traffic)
            yield _wherever(fits, f"{BACKGROUND}.{name}", played, given=PROVISIONED)


def variations() -> Iterator[Variant]:
    for family in (
        _transport,
        _header_fields,
        _uris,
        _mime,
        _xml,
        _mission_critical,
        _ecall,
        _off_network,
        _other_devices,
        _background,
    ):
        yield from family()
