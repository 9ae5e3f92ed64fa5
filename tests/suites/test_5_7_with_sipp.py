import re

import pytest
from support import foreign as f
from support import sipp
from support.lab import Lab, problem

ALIAS = "sip:driver@mcx.test"
NOTIFIED = sipp.expect("NOTIFY") + sipp.send(sipp.ANSWER.replace(";tag=ue", ""))


def play(
    folder, spoil=("", "", ""), second_id="two", service="mcdata", final=NOTIFIED, **publication
):
    """`spoil` is an action, a text in its request, and what stands there instead."""
    common = f"P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.{service}\nEvent: presence\nAccept: application/pidf+xml\n"
    multipart = "Content-Type: multipart/mixed;boundary=b\n"
    user = f.encrypted(f"{service}-request-uri", f"<{service}URI>{f.USER}</{service}URI>")
    kind = "<request-type>functional-alias-status-determination</request-type>"
    asking = (
        f.info(kind, user)
        if service == "mcdata"
        else f.info(user, f"<anyExt>{kind}</anyExt>", service=service)
    )
    pixit = {f"px_{name}_FunctionalAlias": ALIAS for name in ("MCData", "MCPTT")}
    # A request that no selector takes is shown when the guard timer expires.
    pixit["px_GuardTime"] = 1.0
    with Lab(folder, "TC_5_7" if service == "mcdata" else "TC_5_8", **pixit) as lab:
        device = sipp.Sipp(lab)

        def run(action, request, then, out_of_call=None):
            request = request.replace("[pid]", "fixed")
            call = ("-cid_str", "subscription" if "subscribe" in action else action)
            if action == spoil[0]:
                device.run(re.sub(*spoil[1:], request).replace(' retrans="500"', ""), None, *call)
            else:
                device.run(request + sipp.expect(200) + then, out_of_call, *call)

        def subscribe():
            headers = f"{sipp.CONTACT}Expires: 4294967295\n{common}{multipart}"
            run(
                "subscribe",
                sipp.request("SUBSCRIBE", f.PSI, headers, f.multipart(asking)),
                NOTIFIED,
            )

        def publish(action, headers, document):
            request = sipp.request(
                "PUBLISH",
                f.PSI,
                headers + common + multipart,
                f.multipart(f.info(user, service=service), document),
            )
            wrong = publication or (action, second_id) == ("deactivate", "one")
            run(action, request, "" if wrong else sipp.WAIT, NOTIFIED + sipp.STOP)

        def deactivate():
            tag = re.search(r"SIP-ETag: (\S+)", device.seen)[1]
            publish(
                "deactivate",
                f"Expires: 0\nSIP-If-Match: {tag}\n",
                f.publication(second_id, service=service),
            )

        def unsubscribe():
            accepted = re.search(rf"To: (<{f.PSI}>;tag=\S+).*?Contact: <(.*?)>", device.seen, re.S)
            route = re.search(r"Record-(Route: \S+)", device.seen)[1]
            request = sipp.request(
                "SUBSCRIBE",
                accepted[2],
                f"{route}\n{sipp.CONTACT}Expires: 0\n{common}",
                to=accepted[1],
                cseq=2,
            )
            run("unsubscribe", request, final)

        document = f.publication(
            "one",
            publication.get("alias", ALIAS),
            service=service,
            **{k: v for k, v in publication.items() if k != "alias"},
        )
        case = lab.play(
            power_on=lambda: device.run(sipp.registration()),
            alias_subscribe=subscribe,
            alias_activate=lambda: publish("activate", "Expires: 4294967295\n", document),
            alias_deactivate=deactivate,
            alias_unsubscribe=unsubscribe,
        )
    return case, device.seen


@pytest.mark.parametrize("service", ["mcdata", "mcptt"])
def test_it_passes_and_the_notifies_follow_their_tables(tmp_path, service):
    case, seen = play(tmp_path, service=service)
    assert (case["verdict"], case["warnings"]) == ("pass", [])
    assert set(case["purposes"].values()) == {"pass"}
    _, activated, deactivated, final = re.findall(r"\nNOTIFY sip.*?</presence>", seen, re.S)
    assert f.opened_uris(activated) == [f.USER, f.CLIENT_ID, ALIAS]
    assert 'status="activated"' in activated and "p-id-fa>one<" in activated
    assert "<status/>" in deactivated and "p-id-fa>two<" in deactivated
    assert "Subscription-State: terminated" in final


@pytest.mark.parametrize(
    ("change", "step", "named"),
    [
        ({"spoil": ("subscribe", "4294967295", "3600")}, "1", "Expires"),
        ({"spoil": ("subscribe", "pidf", "xpidf")}, "1", "Accept"),
        ({"spoil": ("activate", "Event: presence", "Event: dialog")}, "2", "Event"),
        ({"attributes": ' status="activating"'}, "2", "functionalAlias > status"),
        ({"protect": str}, "2", "presence > entity"),
        ({"alias": "sip:other@mcx.test"}, "2", "functionalAliasID"),
        ({"spoil": ("deactivate", "Expires: 0", "Expires: 1")}, "4-8", "Expires"),
        ({"spoil": ("deactivate", "If-Match: ", "If-Match: x")}, "4-8", "SIP-If-Match"),
        ({"second_id": "one"}, "4-8", "p-id-fa"),
        ({"spoil": ("unsubscribe", r"(To: .*);tag=.*", r"\1")}, "10-12", "To > tag"),
        ({"spoil": ("unsubscribe", r"Call-ID: .*", "Call-ID: other")}, "10-12", "Call-ID"),
    ],
)
def test_one_thing_wrong(tmp_path, change, step, named):
    verdict, at, reason = problem(play(tmp_path, **change)[0])
    assert (verdict, at) == ("fail", step) and named in reason


def test_the_answer_to_the_final_notify_is_advisory(tmp_path):
    case, _ = play(tmp_path, final="")
    assert case["verdict"] == "pass" and "final NOTIFY" in case["warnings"][0]
