import pytest

from ats.campaign.catalogue import Catalogue
from ats.pixit.profile import load
from ats.pixit.settings import ParameterError, from_option


@pytest.fixture
def profile(tmp_path):
    def make(pixit=None, pics=None, sets=(), encoding="utf-8"):
        paths = []
        for name, text in (("pics.toml", pics), ("pixit.toml", pixit)):
            paths.append(None if text is None else tmp_path / name)
            if text is not None:
                paths[-1].write_bytes(text.encode(encoding))
        return load(
            Catalogue().parameters,
            paths[0],
            list(filter(None, paths[1:])),
            [from_option(text) for text in sets],
        )

    return make


def test_set_beats_the_file_and_the_file_beats_the_default(profile):
    values = profile(
        'px_GuardTime = 5\npx_SS_SipPort = 6000\npx_MCX_CSK_ID = "2a00 0001"',
        sets=["px_SS_SipPort=7000"],
    ).values
    assert (values["px_GuardTime"], values["px_SS_SipPort"], values["px_MCX_CSK_ID"]) == (
        5.0,
        7000,
        b"\x2a\0\0\1",
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(profile, encoding):
    assert profile("# é\r\npx_GuardTime = 5\r\n", encoding=encoding).values["px_GuardTime"] == 5


def test_a_pixit_file_never_means_the_reference_ue_by_default(profile):
    assert profile().is_reference and not profile("").is_reference
    assert profile('px_UT_Mode = "reference"').is_reference


def test_a_service_left_out_of_a_pics_is_false(profile):
    values = profile(pics="pc_MCPTT = true").values
    assert (values["pc_MCPTT"], values["pc_MCData"], profile().values["pc_MCData"]) == (
        True,
        False,
        True,
    )


def test_a_pics_cannot_name_a_program(profile):
    with pytest.raises(ParameterError, match="program to run"):
        profile(pics='px_UT_Command = ["x"]')
    with pytest.raises(ParameterError):
        profile(pics='"Pixit.px_UT_Command" = ["x"]')


@pytest.mark.parametrize("text", ['["a", "b c"]', "a 'b c'"])
def test_a_command_on_the_command_line(profile, text):
    assert profile(sets=[f"px_UT_Command={text}"]).values["px_UT_Command"] == ("a", "b c")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("px_GaurdTime = 1", "did you mean px_GuardTime?"),
        ('px_GuardTime = "5"', "a number, such as 2.5, without quotes"),
        ("px_GuardTime = 0", "above 0.0"),
        ("px_GuardTime = nan", "range"),
        ("px_SS_SipPort = true", "a whole number"),
        ("px_SS_SipPort = 70000", "0 .. 65535"),
        ('px_IMS_Security = "digets"', 'did you mean "digest"?'),
        ('px_MCX_CSK = "00112233"', "16 octets"),
        ("px_MCX_CSK_ID = 20000001", "hex digits in quotes"),
        ('px_UT_Command = "./x"', "a list"),
        ('px_SS_Address = "localhost"', "not a name"),
        ('px_MCData_PSI = "no uri"', "must be a URI"),
        ("[section]", "top level"),
        ("px_UT_Mode = command", "not valid TOML"),
    ],
)
def test_a_wrong_line_is_refused_with_place_and_cause(profile, line, cause):
    with pytest.raises(ParameterError) as caught:
        profile(f"# comment\n{line}\n")
    assert "pixit.toml:2: " in str(caught.value) and cause in str(caught.value)
    assert "00112233" not in str(caught.value)


def test_all_problems_come_at_once(profile):
    with pytest.raises(ParameterError) as caught:
        profile("a = 1\nb = 2", "c = 3", ["d=4"])
    assert len(caught.value.problems) == 4


def test_only_a_modem_is_switched_off_first_by_default(profile):
    def first(mode, *sets):
        return profile(f'px_UT_Mode = "{mode}"', sets=sets).values["px_UT_PowerOffFirst"]

    assert first("at") and first("command", "px_UT_PowerOffFirst=yes")
    assert not any(map(first, ("command", "operator", "reference")))
    assert not first("at", "px_UT_PowerOffFirst=no")


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        *(
            (f"AT+CATM=1,1{between}AT+CUTCR", ("AT+CATM=1,1", "AT+CUTCR"))
            for between in ("\n", "\r\n", "; ", ",", " ")
        ),
        ('["AT+CFUN=4\\r", "wait 2"]', ("AT+CFUN=4", "wait 2")),
        ("AT+CATM=1;+CUTCR", ("AT+CATM=1;+CUTCR",)),
        ('AT+X="a, AT+B"', ('AT+X="a, AT+B"',)),
        ("ATD112;", ("ATD112;",)),
        ("", ()),
        ("[]", ()),
    ],
)
def test_at_commands_as_people_write_them(profile, text, wanted):
    assert profile(sets=[f"px_UT_AtPowerOff={text}"]).values["px_UT_AtPowerOff"] == wanted


@pytest.mark.parametrize("text", ["+CFUN=4", "AT+X=\u201ca\u201d", "wait long", "AT\x1a"])
def test_what_is_no_at_command_is_refused(profile, text):
    with pytest.raises(ParameterError, match="command 1 must be ASCII and begin with AT"):
        profile(sets=[f"px_UT_AtPowerOff={text}"])
