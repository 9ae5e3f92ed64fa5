"""`ats console`: the bench in a browser.

A run is a child process, `ats execute`, so serving a page never delays an answer to the device.
The console reads the run's record as it grows, and stands in for the operator's terminal.
"""


class Refused(Exception):
    """An HTTP status, and a text that the operator may see."""

    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status
