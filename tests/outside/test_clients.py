"""baresip and linphonec, each over UDP, TCP and TLS, live on the SS while a device plays 5.7.

All seven are contacts of one user, and the tests share that one run.
"""

from contextlib import ExitStack, closing
from itertools import product
from types import SimpleNamespace

import pytest
from outside.bench import SIP_PORT, TLS_PORT, lab_in, sip_messages
from outside.device import Device, field
from outside.stacks import Baresip, Linphone, until
from support.namespaces import joined

CLIENTS = list(product((Baresip, Linphone), ("UDP", "TCP", "TLS")))
each_client = pytest.mark.parametrize(("stack", "transport"), CLIENTS)
PSAP = "sip:112@ims.test"


def exchanges(lab, stack, transport, method):
    """Each of a client's requests that has a final response, with the last such response."""
    messages = sip_messages(lab)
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
    folder, clients, registered = tmp_path_factory.mktemp("clients"), {}, {}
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

        # Each step's request comes after the clients' doings, while the case is waiting for it.
        def subscribe():
            for number, (stack, transport) in enumerate(CLIENTS):
                (home := folder / f"{stack.AGENT}-{transport}").mkdir()
                client = stack(link, home, transport, 6000 + 10 * number, folder / "keys/ca.pem")
                clients[stack, transport] = running.enter_context(client)
            for client in clients.values():
                client.await_registration()
            device.alias_subscribe()

        def activate():
            for client in clients.values():
                client.call(PSAP)
            device.alias_activate()

        def deactivate():
            for client in clients.values():
                client.hold()
            answered("INVITE", 2)
            device.alias_deactivate()

        def unsubscribe():
            for client in clients.values():
                client.hang_up()
            answered("BYE", 1)
            device.alias_unsubscribe()

        def power_off():
            registered.update({key: client.is_registered() for key, client in clients.items()})

        case = lab.play(
            power_on=device.register,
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


@each_client
def test_it_registers_by_name_and_stays_registered(run, stack, transport):
    assert statuses(exchanges(run.lab, stack, transport, "REGISTER"))[:2] == [401, 200]
    assert run.registered[stack, transport]
    service = {"UDP": "_sip._udp", "TCP": "_sip._tcp", "TLS": "_sips._tcp"}[transport]
    replies = [event["summary"] for event in run.lab.events("message")]
    assert f"DNS NOERROR SRV {service}.{stack.PROXY}" in replies


@pytest.mark.parametrize("transport", ["UDP", "TCP", "TLS"])
def test_linphone_publishes_its_presence_meanwhile(run, transport):
    assert set(statuses(exchanges(run.lab, Linphone, transport, "PUBLISH"))) == {200}


@each_client
def test_it_calls_the_psap_holds_and_hangs_up(run, stack, transport):
    invites = exchanges(run.lab, stack, transport, "INVITE")
    assert statuses(invites) == [200, 200]
    (_, accepted), (hold, held) = invites
    assert "a=sendonly" in hold and "a=recvonly" in held
    assert field(accepted, "To") == field(held, "To")
    assert statuses(exchanges(run.lab, stack, transport, "BYE")) == [200]
