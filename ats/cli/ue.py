"""`ats ue`"""

import click
from twisted.internet.defer import Deferred
from twisted.internet.error import CannotListenError

from ..campaign.simulator import codec_context
from ..ports.driver import Answer
from ..ports.line import parse_target
from ..ports.upper_tester.at import AtDriver
from ..runtime import clock as clocks
from ..ue.device import Device
from ..ue.modem import Modem, vendor_command
from .device_options import DeviceOptions, device_options
from .exits import Exit, Refusal
from .fault_option import fault_option, with_fault
from .signals import signalled

_DEFAULT_PORT = "tcp:127.0.0.1:5099"


@click.command("ue")
@device_options
@fault_option
@click.argument("action", nargs=-1, metavar="[ACTION [KEY=VALUE]...]")
def command(device: DeviceOptions, fault: str | None, action: tuple[str, ...]) -> Exit:
    """Run the reference UE as a process of its own, worked through px_UT_AtPort.

    With an ACTION, pass that to the running UE instead; this suits px_UT_Command.
    """
    if fault and action:
        raise click.UsageError("give --fault to the UE when it is started, not with an ACTION")
    device, new_device = with_fault(fault, device)
    values = device.profile(device.catalogue()).values
    # No SS in this process hands out free ports.
    values |= {
        "px_SS_SipPort": values["px_SS_SipPort"] or 5060,
        "px_PC5_Port": values["px_PC5_Port"] or 8809,
    }
    line = values["px_UT_AtPort"] or _DEFAULT_PORT
    if action:
        return clocks.run(
            lambda clock: _pass_on(clock, line, values["px_UT_Timeout"], list(action))
        )
    return clocks.run(
        lambda clock: _serve(clock, line, new_device(clock, values, codec_context(values)))
    )


async def _pass_on(clock: clocks.Clock, line: str, timeout: float, words: list[str]) -> Exit:
    answered: Deferred[Answer] = Deferred()
    AtDriver(clock, line, timeout, None).command(vendor_command(words), answered.callback)
    answer = await answered
    if answer.outcome == "broken":
        raise Refusal(f"{answer.detail}; is `ats ue` running?")
    return Exit.OK if answer.outcome == "yes" else Exit.FAILED


async def _serve(clock: clocks.Clock, line: str, device: Device) -> Exit:
    target = parse_target(line)
    if not target.is_tcp:
        raise Refusal('px_UT_AtPort: the reference UE needs it as "tcp:HOST:PORT"')
    try:
        clock.reactor.listenTCP(target.number, Modem(device), interface=target.place)
    except CannotListenError as error:
        raise Refusal(f"px_UT_AtPort: cannot listen on {line}: {error.socketError}") from None
    stopped = signalled(clock)
    click.echo(f"The reference UE is switched off and takes AT commands on {line}. Ctrl-C ends it.")
    await stopped
    await device.close()
    return Exit.OK
