"""How a server turns a request down."""


class Refusal(Exception):
    """Its text is the cause. `code` is the error code of OAuth 2.0, where one applies."""

    def __init__(self, status: int, cause: str, code: str = "") -> None:
        super().__init__(cause)
        self.status, self.code = status, code
