"""A case in Python."""

from ats.hooks import case
from ats.runtime import Verdict, compare, setverdict


@case("An alert names the group", purposes={"1": ["1"]}, requires="pc_MCPTT")
async def TC_Group(ttcn):
    profile = await ttcn.Mcx_Templates.f_Profile("mcptt", True)
    await ttcn.Claims.f_Claim(await ttcn.Mcx_Alerts.cr_AboutAlert(profile))
    await ttcn.Mcx_Procedures.f_Preamble_OnNetwork(profile, False)

    await ttcn.Steps.f_Step("1", "The UE sends an alert to group A")
    await ttcn.Steps.f_UT_Request("alert-send", await ttcn.Mcx_Procedures.f_About(profile))
    anything = await ttcn.Sip_Templates.cr_Any()
    alert = await ttcn.Mcx_Procedures.f_AcceptMessage(anything, anything)
    group = compare(alert.body.info.params.requestUri.content, profile.groupId)
    setverdict(Verdict.FAIL if group.differences else Verdict.PASS, "the alert's group", group)

    await ttcn.Steps.f_Postamble()
