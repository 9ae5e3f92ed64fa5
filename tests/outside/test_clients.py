"""baresip and linphonec, each over UDP, TCP and TLS, live on the SS while a device plays 5.7.

All are contacts of one user, and the tests share that one run.
"""

import re
import subprocess
from contextlib import ExitStack, closing
from itertools import product
from types import SimpleNamespace

import pytest
from outside.bench import SIP_PORT, TLS_PORT, lab_in, sip_messages
from outside.device import Device, field
from outside.stacks import Baresip, Linphone, until
from support.namespaces import joined
from support.outside import tool

CLIENTS = list(product((Baresip, Linphone), ("UDP", "TCP", "TLS")))
each_client = pytest.mark.parametrize(("stack", "transport"), CLIENTS)
PSAP = "sip:112@ims.test"
# The ports of further linphonecs, which come and go in the middle of the case.
GUESTS = (6100, 6110)


def exchanges(lab, stack, transport, method, guest=None):
    """Each of a client's requests that has a final response, with the last such response."""
    messages = [
        event
        for event in sip_messages(lab)
        if (event["remote"][1] == guest if guest else event["remote"][1] not in GUESTS)
    ]
    answers = {
        (field(e["text"], "Call-ID"), field(e["text"], "CSeq")): e["text"]
        for e in messages
        if e["direction"] == "out" and e["text"].startswith("SIP/") and e["text"][8] != "1"
    }
    requests = {
        (field(e["text"], "Call-ID"), field(e["text"], "CSeq")): e["text"]
        for e in messages
        if (e["direction"], e["transport"]) == ("in", transport)
        and e["text"].startswith(method)
        and field(e["text"], "User-Agent").startswith(stack.AGENT)
    }
    return [(text, answers[key]) for key, text in requests.items() if key in answers]


def statuses(pairs):
    return [int(response.split()[1]) for _, response in pairs]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, clients, guests, registered = tmp_path_factory.mktemp("clients"), {}, [], {}
    pixit = {"px_SS_TlsPort": TLS_PORT, "px_SS_KeyFolder": str(folder / "keys")}
    with joined() as link, ExitStack() as running:
        lab = running.enter_context(lab_in(link, folder, "TC_5_7", **pixit))
        with link.ue.entered():
            hops = [f"sip:{link.ss.ipv4}:{SIP_PORT};transport=tcp;lr"]
            device = Device((link.ss.ipv4, SIP_PORT), hops, link.ue.ipv4)
        running.enter_context(closing(device))

        def answered(method, count):
            for key, client in clients.items():
                until(
                    lambda key=key: len(exchanges(lab, *key, method)) >= count,
                    lambda client=client: client.log + lab.output,
                )

        def start(stack, transport, port, authority=folder / "keys/ca.pem", **more):
            (home := folder / f"{stack.AGENT}-{port}").mkdir()
            return running.enter_context(stack(link, home, transport, port, authority, **more))

        def published(guest, count):
            until(
                lambda: len(exchanges(lab, Linphone, "UDP", "PUBLISH", guest)) >= count,
                lambda: lab.output,
            )

        def power_on():
            for number, key in enumerate(CLIENTS):
                clients[key] = start(*key, 6000 + 10 * number)
            device.register()
            for client in clients.values():
                client.await_registration()

        # The device acts last in each step, so the case is waiting while the others do.
        def subscribe():
            start(Linphone, "TLS", 6200, authority=folder / "none.pem")
            # As it does for a Record-Route, once it has lost its first connection.
            by_address = start(Linphone, "TLS", 6210, host=f"{link.ss.ipv4}:{TLS_PORT}")
            start(Linphone, "UDP", GUESTS[0])
            by_address.await_registration()
            published(GUESTS[0], 1)
            device.alias_subscribe()

        def activate():
            guests.append(start(Linphone, "UDP", GUESTS[1]))
            for client in clients.values():
                client.call(PSAP)
            published(GUESTS[1], 1)
            device.alias_activate()

        def deactivate():
            guests.pop().type("quit")
            for client in clients.values():
                client.hold()
            answered("INVITE", 2)
            published(GUESTS[1], 2)
            device.alias_deactivate()

        def unsubscribe():
            for client in clients.values():
                client.hang_up()
            answered("BYE", 1)
            device.alias_unsubscribe()

        def power_off():
            registered.update({key: client.is_registered() for key, client in clients.items()})

        case = lab.play(
            power_on=power_on,
            alias_subscribe=subscribe,
            alias_activate=activate,
            alias_deactivate=deactivate,
            alias_unsubscribe=unsubscribe,
            power_off=power_off,
        )
    return SimpleNamespace(lab=lab, case=case, registered=registered)


def test_the_verdict_is_untouched(run):
    assert run.case["verdict"] == "pass", run.lab.output
    assert set(run.case["purposes"].values()) == {"pass"}
    # Neither stack follows a Service-Route. They break no other rule.
    broken = {re.search(r"standing rule ([\w-]+)|$", text)[1] for text in run.case["warnings"]}
    assert broken == {"service-route"}, run.case["warnings"]


def test_presence_was_published_and_withdrawn_while_the_steps_were_waiting(run):
    published = {
        (event["step"], field(event["text"], "Expires") == "0")
        for event in sip_messages(run.lab)
        if event["summary"] == "PUBLISH" and event["remote"][1] in GUESTS
    }
    assert published >= {("1", False), ("2", False), ("4-8", True)}


def test_the_client_that_trusts_no_ca_is_the_only_trouble_noted(run):
    notices = [e["text"] for e in run.lab.events("notice") if "de-registered one" not in e["text"]]
    assert notices
    assert all(re.match(r"SIP over TLS failed: .*must trust \S*ca.pem", text) for text in notices)


def test_tshark_reads_the_dns_and_the_sip_inside_tls(run):
    command = [tool("tshark"), "-r", run.lab.folder / "run/capture.pcapng", "-Tfields"]
    command += ["-e", "frame.protocols", "-e", "_ws.malformed"]
    rows = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    read = [(row.split(":")[3].strip().upper(), row.split("\t")[1]) for row in rows]
    assert read == [(event["protocol"], "") for event in run.lab.events("message")]


@each_client
def test_it_registers_by_name_and_stays_registered(run, stack, transport):
    assert statuses(exchanges(run.lab, stack, transport, "REGISTER"))[:2] == [401, 200]
    assert run.registered[stack, transport]
    service = {"UDP": "_sip._udp", "TCP": "_sip._tcp", "TLS": "_sips._tcp"}[transport]
    replies = [event["summary"] for event in run.lab.events("message")]
    assert f"DNS NOERROR SRV {service}.{stack.PROXY}" in replies


@pytest.mark.parametrize("transport", ["UDP", "TCP", "TLS"])
def test_linphone_publishes_its_presence(run, transport):
    assert set(statuses(exchanges(run.lab, Linphone, transport, "PUBLISH"))) == {200}


@each_client
def test_it_calls_the_psap_holds_and_hangs_up(run, stack, transport):
    invites = exchanges(run.lab, stack, transport, "INVITE")
    assert statuses(invites) == [200, 200]
    (_, accepted), (hold, held) = invites
    assert "a=sendonly" in hold and "a=recvonly" in held
    assert field(accepted, "To") == field(held, "To")
    assert statuses(exchanges(run.lab, stack, transport, "BYE")) == [200]
