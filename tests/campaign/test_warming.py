"""What is loaded before the device is switched on, as Python's own log of imports shows it."""

import pytest
from support.lab import Lab, Phone
from support.web import serving


@pytest.fixture(autouse=True)
def log_of_imports(monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")


def test_an_ecall_case_loads_asn1_first_and_no_key_management(tmp_path):
    with Lab(tmp_path, "TC_21_5") as lab:
        lab.action("power-on")
        assert "asn1tools" in lab.output
        assert "gmpy2" not in lab.output


def test_nothing_is_imported_for_a_sign_in_or_a_protected_message(tmp_path):
    with serving(tmp_path, px_MCX_PreambleSkips=["csk"]) as web:
        before = web.lab.output
        assert "gmpy2" in before
        assert "asn1tools" not in before
        web.sign_in()
        (phone := Phone(web.lab)).register()
        phone.send(phone.alert())
        assert phone.exchange(phone.request("OPTIONS", "sip:a")).startswith("SIP/2.0 ")
        assert "import time" not in web.lab.output.removeprefix(before)
