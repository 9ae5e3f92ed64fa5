"""The torture messages of RFC 4475 through `ats decode`."""

import json
import re

import pytest
from support.outside import ats, sample

VALID = """wsinv intmeth esc01 escnull esc02 lwsdisp longreq dblreq semiuri transports mpart01
    unreason noreason"""
# Each with the defect that its section of the RFC is about.
INVALID = {
    "badinv01": "Via: a parameter name is expected",
    "clerr": "Content-Length: it says 9999",
    "ncl": "Content-Length: a number is expected at '-999'",
    "scalar02": "CSeq: '36893488147419103232' is above",
    "scalarlg": "Warning: a code of three digits",
    "quotbal": "To: an address is expected at '\"Mr",
    "ltgtruri": "Request-URI: '<sip:",
    "lwsruri": "Request-URI: 'sip:user@example.com; lr'",
    "lwsstart": "the request line has more blanks",
    "trws": "the request line has more blanks",
    "escruri": "Request-URI: it must not have a header part",
    "baddate": "Date: a date in GMT",
    "regbadct": "Contact: the end of the value is expected at '?Route",
    "badaspec": "To: ' sip:",
    "baddn": "From: 'Bell'",
    "badvers": "the version is 'SIP/7.0'",
    "mismatch01": "CSeq: the method 'INVITE'",
    "mismatch02": "CSeq: the method 'INVITE'",
    "bigcode": "the status code '4294967301'",
}


@pytest.mark.parametrize("name", VALID.split())
def test_a_valid_message_decodes(name):
    run = ats("decode", "sip", sample(f"sip/rfc4475/{name}.dat"))
    shown = json.loads(run.stdout)
    assert (run.returncode, run.stderr, shown["defects"]) == (0, "", [])
    assert shown["value"]["headers"]["callId"].startswith(name) or name == "mpart01"


@pytest.mark.parametrize("name", INVALID)
def test_an_invalid_message_is_reported_with_its_defect(name):
    run = ats("decode", "sip", sample(f"sip/rfc4475/{name}.dat"))
    assert run.returncode == 1
    assert re.search(rf"octet \d+: malformed: {re.escape(INVALID[name])}", run.stderr)
    assert any(INVALID[name] in defect["text"] for defect in json.loads(run.stdout)["defects"])
