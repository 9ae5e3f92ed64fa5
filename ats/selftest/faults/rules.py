"""Faults that only a standing rule finds, in claimed messages and in background traffic.

Where a template finds the same, the fault is in the table of its message and names the rule there.
"""

from collections.abc import Iterator

from ...codecs.sip import grammar
from ...runtime.values import OMIT, SetOf
from ...ue.registration import EXPIRY, Registration
from ...ue.subscription import Subscription
from .. import background, wire
from ..background import Traffic, when
from ..conduct import deregisters_before
from ..delivery import OVER_TCP, UNPROTECTED
from ..edits import add, change, drop, named, put, take
from ..interlude import Interlude
from ..kinds import BACKGROUND
from ..stated import DATA_ALERT, ECALLS, RECEIPTS, UPDATE
from ..variant import Expectation, Mutation, Stage, Variant
from .alerts import LOCATION_TYPE_WRONG
from .aliases import ID_IN_STATUS
from .sip import STRANGER
from .table import PROVISIONED, Table, breaks, variants

_BAD_HEADER = wire.header(b"Date: yesterday")
_NO_SERVICE_ROUTE = change("headers.route", lambda route: route[:1])
_NO_LENGTH = wire.head(rb"^Content-Length: .*\n", b"")
_TYPED = put("headers.contentType", named("text/plain"))
_FOREIGN_VIA = put("headers.via.host", "elsewhere.invalid")
_FOREIGN_IDENTITY = add("headers.pPreferredIdentity", grammar.address(STRANGER))
_OTHER_SPI = put("headers.securityClient.params[spi-c].content", "256")
_NO_VERIFY = drop("headers.securityVerify")
_FROM_UNPROTECTED_PORT = Mutation(
    Stage.FLOW, lambda flow, plain, _: flow._replace(local_port=plain.local_port)
)
_FROM_SERVER_PORT = Mutation(
    Stage.FLOW, lambda flow, _, agreed: flow._replace(local_port=agreed[-1].own.port_s)
)
_BACKWARDS = Mutation(
    Stage.FLOW,
    lambda flow, _, agreed: flow._replace(
        local_port=agreed[-1].own.port_s, port=agreed[-1].peer.port_c
    ),
)
_ON_NORMAL_REGISTRATION = Mutation(Stage.FLOW, lambda _, __, agreed: agreed[0].outward("UDP"))

_INITIAL: Table = {
    "service-route-ignored": breaks("service-route", _NO_SERVICE_ROUTE),
    "security-verify-missing": breaks("security-verify", _NO_VERIFY),
    "from-unprotected-port": breaks("protected", _FROM_UNPROTECTED_PORT),
    "from-server-port": breaks("protected", _FROM_SERVER_PORT),
    "to-client-port": breaks("protected-direction", _BACKWARDS),
    "identity-wrong": breaks("preferred-identity", _FOREIGN_IDENTITY),
}
_RESPONSE: Table = {
    "unprotected": breaks("protected", UNPROTECTED),
    "from-unprotected-port": breaks("protected", _FROM_UNPROTECTED_PORT),
}
_CANCEL: Table = {
    "after-deregistering": breaks("registered", deregisters_before("alert-cancel")),
    "branch-reused": breaks(
        "branch-unique",
        take("headers.via.branch", lambda scene: scene.earlier["alert"].headers.via[0].branch),
    ),
}
_ACK: Table = {
    "via-foreign": breaks("ack-via", _FOREIGN_VIA),
    "length-missing": breaks("length-without-body", OVER_TCP, _NO_LENGTH),
    "typed-without-length": breaks("length-of-body", OVER_TCP, _TYPED, _NO_LENGTH),
}


def _claimed() -> Iterator[Variant]:
    for kind in ("alert", "activate"):
        yield from variants(kind, _INITIAL)
    yield from variants("cancel", _CANCEL)
    yield from variants("receipt-ok", _RESPONSE, given=RECEIPTS)
    for kind in ("notice-ok", "status-ok", "bye-ok"):
        yield from variants(kind, _RESPONSE)
    unrouted = breaks("dialog-route", drop("headers.route"))
    yield from variants("unsubscribe", {"route-missing": unrouted})
    changed = breaks("security-client", _OTHER_SPI)
    yield from variants("second-register", {"security-client-changed": changed})
    normal = breaks("emergency-call", _ON_NORMAL_REGISTRATION)
    yield from variants("invite", {"on-normal-registration": normal})
    yield from variants("ack", _ACK)


async def _subscribe_on(ue: Interlude, registration: Registration) -> None:
    own = Subscription(ue.agent, registration, ue.agent.identity, "reg", "application/reginfo+xml")
    await ue.ask(own.request(EXPIRY))


@when(lambda ue: ue.call and ue.call.dialog and ue.call.dialog.remote.tag is not OMIT)
async def _subscribes_in_the_call(ue: Interlude) -> None:
    assert ue.call
    await _subscribe_on(ue, ue.call.registration)


@when(lambda ue: ue.attached)
async def _subscribes_on_an_idle_one(ue: Interlude) -> None:
    registration = Registration(ue.agent, ue.card, SetOf(), is_emergency=True)
    await ue.ask(registration.register())
    await _subscribe_on(ue, registration)


@when(lambda ue: ue.attached)
async def _sends_after_deregistering(ue: Interlude) -> None:
    await ue.ask(ue.registration.register(seconds=0))
    await background.plain_message(ue)


def _aside(
    name: str,
    rule: str,
    traffic: Traffic,
    *mutations: Mutation,
    cases: tuple[str, ...] = (DATA_ALERT,),
    number: int = 1,
    kind: str = BACKGROUND,
    harms: bool = False,
) -> Variant:
    """It `harms` the registration that the case rests on, or else earns only a warning."""
    expected = Expectation("pass", advisory=True, rule=rule, unclaimed=True)
    return Variant(
        f"{BACKGROUND}.{name}",
        "fault",
        dict.fromkeys(cases, Expectation("fail", rule=rule) if harms else expected),
        (Mutation(Stage.BOUNDARY, traffic), *mutations),
        (kind,),
        (PROVISIONED,),
        number,
        fits=lambda _: True,
    )


def _unclaimed() -> Iterator[Variant]:
    message, refresh = background.plain_message, background.subscription_refresh
    reused = take("headers.via.branch", lambda s: s.earlier["subscribe-reg"].headers.via[0].branch)
    lower = change("headers.cseq.number", lambda number: number - 1)
    for name, fault in _INITIAL.items():
        yield _aside(name, fault.rule, message, *fault.mutations)
    for name, rule, traffic, *mutations in (
        ("bad-header", "well-formed", message, _BAD_HEADER),
        ("location-type-wrong", "well-formed", background.location_report, LOCATION_TYPE_WRONG),
        ("publication-id-in-status", "well-formed", background.alias_refresh, ID_IN_STATUS),
        ("max-forwards-zero", "request-fields", message, put("headers.maxForwards", 0)),
        ("via-transport-wrong", "via-transport", message, wire.head(rb"/UDP", b"/TCP")),
        ("branch-reused", "branch-unique", message, reused),
        ("unprotected", "protected", message, UNPROTECTED),
        ("contact-missing", "dialog-contact", background.message_summary, drop("headers.contact")),
        ("to-tag-wrong", "dialog-identity", refresh, put("headers.toAddress.tag", "another")),
        ("cseq-wrong", "dialog-sequence", refresh, lower),
        ("route-missing", "dialog-route", refresh, drop("headers.route")),
        ("uri-wrong", "dialog-target", refresh, put("requestUri", STRANGER)),
        ("security-verify-missing-in-dialog", "security-verify-in-dialog", refresh, _NO_VERIFY),
    ):
        yield _aside(name, rule, traffic, *mutations)
    options = background.options
    yield _aside("length-missing", "length-without-body", options, OVER_TCP, _NO_LENGTH)
    yield _aside("typed-without-length", "length-of-body", options, OVER_TCP, _TYPED, _NO_LENGTH)
    yield _aside(
        "reg-event-on-idle-registration", "emergency-subscription", _subscribes_on_an_idle_one
    )
    for name, rule, mutation in (
        ("answer-call-id-wrong", "response-echo", put("headers.callId", "another-call")),
        ("answer-to-tag-missing", "response-tag", drop("headers.toAddress.tag")),
        ("answer-unprotected", "protected", UNPROTECTED),
    ):
        yield _aside(name, rule, refresh, mutation, kind=f"{BACKGROUND}-ok")

    # An eCall does not rest on the normal registration.
    ecall, again, anew = (UPDATE,), background.re_registration, background.re_authentication
    yield _aside("after-deregistering", "registered", _sends_after_deregistering, cases=ecall)
    yield _aside("cseq-not-raised", "register-sequence", again, lower, cases=ecall)
    yield _aside(
        "security-client-changed", "security-client", anew, _OTHER_SPI, cases=ecall, number=2
    )
    yield _aside(
        "ack-via-foreign", "ack-via", background.re_invite, _FOREIGN_VIA, cases=ecall, number=2
    )
    yield _aside(
        "call-on-normal-registration",
        "emergency-call",
        background.options_in_call,
        _ON_NORMAL_REGISTRATION,
        cases=ecall,
    )

    yield _aside("register-bad-header", "well-formed", again, _BAD_HEADER, harms=True)
    yield _aside("register-cseq-not-raised", "register-sequence", again, lower, harms=True)
    yield _aside(
        "reg-event-on-emergency-registration",
        "emergency-subscription",
        _subscribes_in_the_call,
        cases=ECALLS,
        harms=True,
    )


def faults() -> Iterator[Variant]:
    yield from _claimed()
    yield from _unclaimed()
