"""The standing rules, each with its clause. docs/rules.md lists them.

A rule's function gives what was expected and what was received, or None if the rule holds.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ats.codecs.sip import grammar, uri
from ats.codecs.sip.agreement import Agreement, offers, same_mechanisms
from ats.codecs.sip.dialog import tag_of
from ats.codecs.sip.headers import listed
from ats.codecs.sip.message import COOKIE, branch_of, is_readable
from ats.runtime.values import OMIT, Record

from .history import History, Seen, is_emergency_call

Finding = tuple[str, str] | None
Test = Callable[[Seen, History], Finding]
_ABSENT = "not present"


class Rule(NamedTuple):
    id: str
    text: str
    clause: str
    # What a failure shows as the field.
    field: str
    test: Test
    advisory: bool
    # The status with which a network turns such a request away; 0 if it serves it all the same.
    refusal: int
    # A breach harms the registration, whatever the message's method.
    harms_registration: bool


class Breach(NamedTuple):
    rule: Rule
    expected: str
    received: str


RULES: list[Rule] = []


def breaches(seen: Seen, history: History) -> list[Breach]:
    """Of a message that lacks a mandatory header field only the form is judged."""
    rules = RULES if is_readable(seen.message) else RULES[:1]
    return [Breach(rule, *found) for rule in rules if (found := rule.test(seen, history))]


def _rule(
    text: str,
    clause: str,
    field: str,
    *,
    advisory: bool = False,
    refusal: int = 0,
    harms_registration: bool = False,
) -> Callable[[Test], Test]:
    def add(test: Test) -> Test:
        name = test.__name__.replace("_", "-")
        RULES.append(Rule(name, text, clause, field, test, advisory, refusal, harms_registration))
        return test

    return add


def _uris(addresses: Iterable[Record]) -> str:
    return ", ".join(f"<{address.uri}>" for address in addresses) or _ABSENT


def _mechanisms(header: object) -> str:
    return ", ".join(map(grammar.MEDIA_TYPE.write, listed(header))) or _ABSENT


def _route_ends_with(request: Record, hops: tuple[Record, ...]) -> Finding:
    """What comes before them is the device's own way to the network."""
    route = listed(request.headers.route)
    last = route[max(0, len(route) - len(hops)) :]
    if len(last) == len(hops) and all(
        uri.equivalent(a.uri, b.uri) for a, b in zip(last, hops, strict=True)
    ):
        return None
    return f"ending in {_uris(hops)}", _uris(route)


def _agreements(seen: Seen) -> list[Agreement]:
    """Those that the message may use. A REGISTER that answers no challenge may start anew."""
    if seen.message.method != "REGISTER":
        return seen.registration.agreements if seen.registration else []
    if seen.challenge is None:
        known = seen.registration.agreements if seen.registration else []
        return known if any(agreed.joins(seen.flow) for agreed in known) else []
    # A card that rejects the challenge has no keys for it (TS 24.229 5.1.1.5.3).
    rejects = any(
        grammar.parameter(given, "auts") or not grammar.parameter(given, "response")
        for given in listed(seen.message.headers.authorization)
    )
    return [seen.challenge.agreement] if seen.challenge.agreement and not rejects else []


def _sent_by(via: Record) -> str:
    return str(via.host) if via.portNumber is OMIT else f"{via.host}:{via.portNumber}"


# Messages and transactions


@_rule(
    "A message is well-formed, and its protection opens",
    "RFC 3261 25, and the format of each body part",
    "defects in the message",
    refusal=400,
)
def well_formed(seen: Seen, _: History) -> Finding:
    defects = seen.message.defects
    return ("none", "; ".join(defect.text for defect in defects)) if defects else None


@_rule(
    "A request has a branch with the magic cookie, Max-Forwards and a From tag",
    "RFC 3261 8.1.1",
    "header fields",
)
def request_fields(seen: Seen, _: History) -> Finding:
    given = seen.message.headers
    present = {
        f"a branch that begins with {COOKIE}": str(given.via[0].branch).startswith(COOKIE),
        # RFC 3261 11.2: with 0 an OPTIONS asks the first hop itself.
        "Max-Forwards that lets it pass": given.maxForwards is not OMIT
        and (given.maxForwards > 0 or seen.message.method == "OPTIONS"),
        "a From tag": given.fromAddress.tag is not OMIT,
    }
    lacking = [name for name, is_there in present.items() if not is_there]
    return (", ".join(lacking), _ABSENT) if lacking and seen.message.method is not OMIT else None


@_rule("Via names the transport in use", "RFC 3261 8.1.1.7", "Via > transport")
def via_transport(seen: Seen, _: History) -> Finding:
    claimed = seen.message.headers.via[0].transport
    if seen.message.method is not OMIT and claimed != seen.flow.transport:
        return seen.flow.transport, claimed
    return None


@_rule("Each request has a branch of its own", "RFC 3261 8.1.1.7", "Via > branch")
def branch_unique(seen: Seen, history: History) -> Finding:
    message, branch = seen.message, branch_of(seen.message)
    is_part_of_invite = message.method == "CANCEL" or (
        message.method == "ACK" and not (seen.invite and seen.invite.status < 300)
    )
    if message.method is OMIT or is_part_of_invite or not branch.startswith(COOKIE.lower()):
        return None
    return ("a new one", "that of an earlier request") if branch in history.branches else None


def _lacks_length(seen: Seen, with_body: bool) -> Finding:
    given = seen.message.headers
    lacks = seen.flow.is_stream and given.contentLength is OMIT and not seen.message.defects
    return ("present", _ABSENT) if lacks and with_body == (given.contentType is not OMIT) else None


@_rule("On a stream a body has a Content-Length", "RFC 3261 18.3", "Content-Length", refusal=400)
def length_of_body(seen: Seen, _: History) -> Finding:
    return _lacks_length(seen, True)


@_rule(
    "On a stream a message without a body has a Content-Length too",
    "RFC 3261 18.3; the 3GPP tables do not ask for it",
    "Content-Length",
    advisory=True,
)
def length_without_body(seen: Seen, _: History) -> Finding:
    return _lacks_length(seen, False)


@_rule(
    "A response repeats Via, From, To, Call-ID and CSeq of its request",
    "RFC 3261 8.2.6.2",
    "header fields",
)
def response_echo(seen: Seen, _: History) -> Finding:
    if seen.request is None:
        return None

    def same(sent: Record, got: Record) -> bool:
        return tag_of(sent) in (None, tag_of(got)) and uri.equivalent(sent.uri, got.uri)

    def hops(message: Record) -> list[object]:
        return [
            (via.transport, uri.normal_host(via.host), via.portNumber, str(via.branch).lower())
            for via in message.headers.via
        ]

    sent, got = seen.request.headers, seen.message.headers
    repeated = {
        "Via": hops(seen.request) == hops(seen.message),
        "From": same(sent.fromAddress, got.fromAddress),
        "To": same(sent.toAddress, got.toAddress),
        "Call-ID": got.callId == sent.callId,
        "CSeq": got.cseq == sent.cseq,
    }
    others = [name for name, holds in repeated.items() if not holds]
    return ("those of the request", f"another {', '.join(others)}") if others else None


@_rule("A final response has a To tag", "RFC 3261 8.2.6.2", "To > tag")
def response_tag(seen: Seen, _: History) -> Finding:
    is_final = seen.request is not None and seen.message.statusCode >= 200
    return ("present", _ABSENT) if is_final and seen.message.headers.toAddress.tag is OMIT else None


@_rule("An ACK has the sent-by of its INVITE", "TS 34.229-1 A.2.7; RFC 3261 17.1.1.3", "Via")
def ack_via(seen: Seen, _: History) -> Finding:
    if seen.message.method != "ACK" or seen.invite is None:
        return None
    first, own = seen.invite.message.headers.via[0], seen.message.headers.via[0]
    # Another connection, or another transport, may have another port.
    ports = {5060 if via.portNumber is OMIT else via.portNumber for via in (first, own)}
    is_moved = seen.flow != seen.invite.flow and (seen.flow.is_stream or seen.invite.flow.is_stream)
    if uri.normal_host(first.host) == uri.normal_host(own.host) and (is_moved or len(ports) == 1):
        return None
    return _sent_by(first), _sent_by(own)


# Dialogs


@_rule("A request that opens a dialog has one Contact", "RFC 3261 8.1.1.8", "Contact")
def dialog_contact(seen: Seen, _: History) -> Finding:
    contacts = listed(seen.message.headers.contact)
    if seen.is_initial and seen.message.method in ("INVITE", "SUBSCRIBE") and len(contacts) != 1:
        return "exactly one", _uris(contacts)
    return None


def _is_in_dialog(seen: Seen) -> bool:
    """The ACK of a failure and a CANCEL copy their INVITE instead."""
    message = seen.message
    copies = message.method == "CANCEL" or (seen.invite is not None and seen.invite.status >= 300)
    return message.method not in (OMIT, "REGISTER") and not (copies or seen.is_initial)


@_rule(
    "A request in a dialog has that dialog's Call-ID, tags and URIs",
    "RFC 3261 12.2.1.1",
    "Call-ID, From and To",
)
def dialog_identity(seen: Seen, history: History) -> Finding:
    given, dialog = seen.message.headers, seen.dialog
    if not _is_in_dialog(seen):
        return None
    if dialog is None:
        return None if history.may_have_missed(given.callId) else ("a dialog's", "those of none")
    pairs = (dialog.remote, given.fromAddress), (dialog.local, given.toAddress)
    others = [(own, got) for own, got in pairs if not uri.equivalent(own.uri, got.uri)]
    return (others[0][0].uri, others[0][1].uri) if others else None


@_rule(
    "No request follows in a dialog that the device has ended, or whose end it has accepted",
    "RFC 3261 15; RFC 6665 4.4.1",
    "dialog",
    refusal=481,
)
def dialog_alive(seen: Seen, _: History) -> Finding:
    is_late = seen.dialog and seen.dialog.is_left and _is_in_dialog(seen)
    # An ACK is owed even so, and a BYE may cross the network's.
    return ("in force", "ended") if is_late and seen.message.method not in ("ACK", "BYE") else None


@_rule(
    "A request that can refresh a dialog's target has a Contact",
    "RFC 3261 12.2.1.1, which recommends it",
    "Contact",
    advisory=True,
)
def refresh_contact(seen: Seen, _: History) -> Finding:
    refreshes = _is_in_dialog(seen) and seen.message.method in ("INVITE", "UPDATE", "SUBSCRIBE")
    return ("present", _ABSENT) if refreshes and seen.message.headers.contact is OMIT else None


@_rule("A request in a dialog has a higher CSeq", "RFC 3261 12.2.1.1", "CSeq")
def dialog_sequence(seen: Seen, _: History) -> Finding:
    number, used = seen.message.headers.cseq.number, seen.dialog.numbers if seen.dialog else []
    # A request that was lost and repeated may come after a later one, but not on one stream.
    is_ordered = seen.flow.is_stream and seen.dialog and seen.dialog.flow == seen.flow
    is_old = bool(used) and (number in used or number < used[-1 if is_ordered else 0])
    if is_old and _is_in_dialog(seen) and seen.message.method != "ACK":
        return f"above {max(used)}", str(number)
    return None


@_rule("A request in a dialog follows the Record-Route", "RFC 3261 12.2.1.1", "Route")
def dialog_route(seen: Seen, _: History) -> Finding:
    if seen.dialog is None or not _is_in_dialog(seen):
        return None
    return _route_ends_with(seen.message, seen.dialog.own_route)


@_rule(
    "A request in a dialog goes to the network's Contact, or where the first one went",
    "RFC 3261 12.2.1.1; the examples of RFC 8147",
    "Request-URI",
)
def dialog_target(seen: Seen, _: History) -> Finding:
    dialog, target = seen.dialog, seen.message.requestUri
    if dialog is None or not _is_in_dialog(seen) or dialog.own_contact is OMIT:
        return None
    allowed = dialog.own_contact[0].uri, dialog.opener.requestUri
    return None if any(uri.equivalent(one, target) for one in allowed) else (allowed[0], target)


# Registrations


@_rule(
    "Only a registered device sends requests, but for a BYE or to end its reg subscription",
    "TS 24.229 5.1.2A.1, 5.1.1.6.1",
    "registration",
    refusal=403,
)
def registered(seen: Seen, _: History) -> Finding:
    found, method, event = seen.registration, seen.message.method, seen.message.headers.event
    tidies_up = method in ("ACK", "BYE") or (event is not OMIT and event.name == "reg")
    needs_one = seen.is_initial or (_is_in_dialog(seen) and not tidies_up)
    if needs_one and found and found.expires_at <= seen.time:
        return "in force", f"ended {seen.time - found.expires_at:.1f} s before"
    return None


@_rule("A REGISTER with the same Call-ID has a higher CSeq", "RFC 3261 10.2", "CSeq")
def register_sequence(seen: Seen, _: History) -> Finding:
    given, earlier = seen.message.headers, seen.challenge or seen.registration
    if seen.message.method != "REGISTER" or earlier is None:
        return None
    last = earlier.request.headers
    if last.callId == given.callId and given.cseq.number <= last.cseq.number:
        return f"above {last.cseq.number}", str(given.cseq.number)
    return None


@_rule(
    "A request outside a dialog follows the Service-Route",
    "TS 24.229 5.1.2A.1.1; TS 34.229-1 A.1.4",
    "Route",
)
def service_route(seen: Seen, _: History) -> Finding:
    message, found = seen.message, seen.registration
    # An OPTIONS may be for the P-CSCF itself, and an emergency call goes no further than that.
    if not (seen.is_initial and found) or message.method == "OPTIONS" or is_emergency_call(message):
        return None
    return _route_ends_with(message, listed(found.response.headers.serviceRoute))


@_rule(
    "P-Preferred-Identity is a registered identity",
    "TS 24.229 5.1.2A.1.1, whose text we do not hold",
    "P-Preferred-Identity",
    advisory=True,
)
def preferred_identity(seen: Seen, _: History) -> Finding:
    if not (seen.is_initial and seen.registration):
        return None
    own = listed(seen.registration.response.headers.pAssociatedUri)
    known = [*own, seen.registration.request.headers.toAddress]
    others = [
        given
        for given in listed(seen.message.headers.pPreferredIdentity)
        if not any(uri.same_identity(given.uri, identity.uri) for identity in known)
    ]
    return (f"one of {_uris(own)}", _uris(others)) if own and others else None


@_rule(
    "An emergency registration carries no subscription to the reg event",
    "TS 24.229 5.1.6.3; TS 34.229-1 C.20",
    "Event",
    harms_registration=True,
)
def emergency_subscription(seen: Seen, _: History) -> Finding:
    event, key = seen.message.headers.event, seen.key
    if seen.is_initial and seen.message.method == "SUBSCRIBE" and key and key.is_emergency:
        return ("no SUBSCRIBE", "reg") if event is not OMIT and event.name == "reg" else None
    return None


@_rule(
    "An emergency call uses the security associations of the emergency registration",
    "TS 34.229-1 A.2.1, condition A7",
    "registration",
)
def emergency_call(seen: Seen, history: History) -> Finding:
    key = seen.dialog.registration if seen.dialog else None
    belongs = key.is_emergency if key else is_emergency_call(seen.message)
    used = seen.registration
    if belongs and used and used.agreements and not used.key.is_emergency:
        made = history.registrations.live(seen.time, emergency=True)
        return ("the emergency one", "the normal one") if made else None
    return None


# Security associations


@_rule(
    "Every message travels within a security association",
    "TS 33.203 7.1",
    "ports",
    refusal=403,
)
def protected(seen: Seen, _: History) -> Finding:
    agreements, flow = _agreements(seen), seen.flow
    if not agreements or any(agreed.joins(flow) for agreed in agreements):
        return None
    own, peer = agreements[0].own, agreements[0].peer
    return (
        f"protected ports: {peer.port_c} to {own.port_s}, or {peer.port_s} to {own.port_c}",
        f"from {flow.port} to {flow.local_port}, outside its security association",
    )


@_rule(
    "Over UDP a protected request goes from the client port to the server port",
    "TS 33.203 7.1, whose text we do not hold",
    "ports",
    advisory=True,
)
def protected_direction(seen: Seen, _: History) -> Finding:
    flow = seen.flow
    used = [agreed for agreed in _agreements(seen) if agreed.joins(flow)]
    if seen.message.method is OMIT or flow.is_stream or not used:
        return None
    own, peer = used[0].own, used[0].peer
    if flow.local_port == own.port_s:
        return None
    return f"from {peer.port_c} to {own.port_s}", f"from {flow.port} to {flow.local_port}"


@_rule(
    "Once a request has used a new security association, none uses an older one",
    "TS 33.203 7.4, whose text we do not hold",
    "ports",
    advisory=True,
)
def newest_association(seen: Seen, _: History) -> Finding:
    found, flow = seen.registration, seen.flow
    if not (found and found.in_use) or seen.message.method in (OMIT, "REGISTER", "ACK", "CANCEL"):
        return None
    used = next((n for n, agreed in enumerate(found.agreements) if agreed.joins(flow)), 0)
    if used <= found.agreements.index(found.in_use):
        return None
    own, peer = found.in_use.own, found.in_use.peer
    return f"from {peer.port_c} to {own.port_s}", f"from {flow.port} to {flow.local_port}"


@_rule(
    "A protected request names the protected server ports in Contact, in the first Route and,"
    " over UDP, in Via",
    "TS 24.229 5.1.2A.1.1, whose text we do not hold",
    "header fields",
    advisory=True,
)
def protected_ports(seen: Seen, _: History) -> Finding:
    agreements, given = _agreements(seen), seen.message.headers
    if not agreements or seen.message.method in (OMIT, "REGISTER"):
        return None
    peers, own = [a.peer.port_s for a in agreements], [a.own.port_s for a in agreements]
    named = [] if seen.flow.is_stream else [("Via", given.via[0].portNumber, peers)]
    # In a dialog the Route is the Record-Route's, and a GRUU names no port.
    for name, header, ports in ("Contact", given.contact, peers), ("Route", given.route, own):
        parsed = next((uri.sip_uri(address.uri) for address in listed(header)), None)
        if parsed and "gr" not in parsed.parameters and (seen.is_initial or name == "Contact"):
            named.append((name, parsed.port or OMIT, ports))
    for name, port, ports in named:
        if port not in ports:
            return f"port {ports[0]} in {name}", "no port" if port is OMIT else f"port {port}"
    return None


@_rule(
    "The REGISTER that answers a challenge repeats the Security-Client",
    "TS 33.203 7.2; TS 24.229 5.1.1.5.1",
    "Security-Client",
)
def security_client(seen: Seen, _: History) -> Finding:
    if seen.challenge is None or not _agreements(seen):
        return None
    first, own = seen.challenge.request.headers.securityClient, seen.message.headers.securityClient
    if offers(first) == offers(own) and len(listed(first)) == len(listed(own)):
        return None
    return _mechanisms(first), _mechanisms(own)


def _unverified(seen: Seen, history: History) -> Finding:
    agreements, given = _agreements(seen), seen.message.headers
    if not agreements:
        return None
    sent = [history.registrations.security_server(agreed) for agreed in agreements]
    if not any(same_mechanisms(server, given.securityVerify) for server in sent):
        return _mechanisms(sent[0]), _mechanisms(given.securityVerify)
    if not all("sec-agree" in listed(tags) for tags in (given.require, given.proxyRequire)):
        return "sec-agree in Require and Proxy-Require beside it", _ABSENT
    return None


@_rule(
    "A protected request outside a dialog repeats the Security-Server and requires sec-agree",
    "RFC 3329 2.3.1",
    "Security-Verify",
)
def security_verify(seen: Seen, history: History) -> Finding:
    # The registrar holds the answer to a challenge against it.
    renews = seen.message.method == "REGISTER" and seen.challenge is None
    return _unverified(seen, history) if seen.is_initial or renews else None


@_rule(
    "A protected request in a dialog does so too, but for an ACK",
    "RFC 3329 2.3.1; TS 34.229-1 has it for BYE, and not for ACK",
    "Security-Verify",
    advisory=True,
)
def security_verify_in_dialog(seen: Seen, history: History) -> Finding:
    applies = _is_in_dialog(seen) and seen.message.method != "ACK"
    return _unverified(seen, history) if applies else None
