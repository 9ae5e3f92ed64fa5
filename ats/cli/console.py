"""`ats console`"""

import socket
import sys
from dataclasses import replace
from ipaddress import ip_address
from pathlib import Path

import click
from twisted.internet.error import CannotListenError

from ..console.access import Access, authority
from ..console.bench import Bench
from ..console.server import Server
from ..pixit.profile import Profile
from ..pixit.settings import ParameterError
from ..runtime import clock as clocks
from .device_options import DeviceOptions, suite_option
from .exits import Exit, Refusal
from .signals import signalled


@click.command("console")
@click.option(
    "--address",
    default="127.0.0.1",
    metavar="ADDRESS",
    help="Where to listen; by default 127.0.0.1, which only this host can reach.",
)
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="By default a free one."
)
@suite_option()
def command(address: str, port: int, suites: tuple[Path, ...]) -> Exit:
    """Work the bench from a browser, with the device folders and runs below this folder."""
    host, options = _resolved(address), DeviceOptions(suites=suites)
    catalogue = options.catalogue()

    def load(folder: Path | None) -> Profile:
        try:
            return replace(options, device=folder).profile(catalogue)
        except Refusal as refusal:
            raise ParameterError(refusal.text.splitlines()) from None

    async def serve(clock: clocks.Clock) -> Exit:
        bench = Bench(clock, catalogue, load, [f"--suite={path}" for path in suites])
        access = Access(address)
        server = Server(clock.reactor, access, bench.serve)
        try:
            listening = clock.reactor.listenTCP(port, server, interface=host)
        except CannotListenError as error:
            cause = getattr(error.socketError, "strerror", error.socketError)
            raise Refusal(f"cannot listen on {address}, port {port}: {cause}") from None
        stopped = signalled(clock)
        _announce(address, host, listening.getHost().port, access.token)
        await stopped
        await bench.close()
        return Exit.OK

    return clocks.run(serve)


def _resolved(address: str) -> str:
    try:
        return str(socket.getaddrinfo(address, None, type=socket.SOCK_STREAM)[0][4][0])
    except (OSError, ValueError):
        raise Refusal(f"--address {address}: it is no address or name of this host") from None


def _announce(name: str, host: str, port: int, token: str) -> None:
    """The URL alone goes to standard output."""
    address = ip_address(host)
    if address.is_unspecified:
        name = "127.0.0.1" if address.version == 4 else "::1"
    url = f"http://{authority(name, port)}/?token={token}"
    click.echo(url)
    notes = ["Whoever has this address can work the bench. Ctrl-C ends the console and its run."]
    if not address.is_loopback:
        notes.append("The connection is not encrypted, so use a network that you trust.")
    if address.is_unspecified:
        notes.append(f"From another host, put an address of this one in place of {name}.")
    elif not address.is_loopback and sys.stdout.isatty():
        import segno

        segno.make_qr(url).terminal(compact=True)
    click.echo("\n".join(notes), err=True)
