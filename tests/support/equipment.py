"""The far end of a line, on a pseudo-terminal or on loopback, which can vanish and come back."""

import os
import pty
import socket
import tty

from twisted.internet.defer import Deferred

from ats.runtime.clock import cancel

from .outside import free_port


def act(driver, action, arguments=None):
    answered = Deferred()
    driver.perform(action, arguments or {}, answered.callback)
    return answered


class Equipment:
    """Calls `obey` with each line. With a `link` it is a serial device of that name."""

    def __init__(self, clock, link, ending, obey):
        self.clock, self._link, self._ending, self._obey = clock, link, ending, obey
        self._port = link or free_port()
        self.target = str(link or f"tcp:127.0.0.1:{self._port}")
        self.heard = []
        self._appear()

    def _appear(self):
        self._fd, self._data = None, b""
        if self._link:
            self._fd, self._held = pty.openpty()
            tty.setraw(self._held)
            os.set_blocking(self._fd, False)
            self._link.symlink_to(os.ttyname(self._held))
        else:
            server = socket.create_server(("127.0.0.1", self._port))
            server.setblocking(False)
            self._server = server
        self._poll()

    def _poll(self):
        self._turn = self.clock.later(0.002, self._poll)
        try:
            if self._fd is None:
                self._fd = self._server.accept()[0].detach()
                os.set_blocking(self._fd, False)
            self._data += os.read(self._fd, 4096)
        except (BlockingIOError, ConnectionError):
            return
        while self._ending in self._data:
            line, _, self._data = self._data.partition(self._ending)
            self.heard.append(line.decode())
            self._obey(line.decode())

    def say(self, text):
        if self._fd is not None:
            os.write(self._fd, text.encode("latin-1"))

    def close(self):
        if not self._turn.active():
            return
        cancel(self._turn)
        if self._fd is not None:
            os.close(self._fd)
        self._fd, self._data = None, b""
        if self._link:
            os.close(self._held)
            self._link.unlink()
        else:
            self._server.close()

    def vanish(self, seconds):
        self.close()
        self.clock.later(seconds, self._appear)
