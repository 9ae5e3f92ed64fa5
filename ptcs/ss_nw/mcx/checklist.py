"""What the device has done of the preamble, in whatever order."""

from collections.abc import Callable, Collection

# In the usual order: each item's name, its words, and what to look at if it is the first one open.
ITEMS = {
    "registration": ("SIP registration", "the device's P-CSCF address, identities and card"),
    "sign-in": ("sign-in", "that the device has the identity server's URLs and trusts ca.pem"),
    "kms-init": ("KMS certificate (init)", "the device's KMS URL and HTTP proxy"),
    "kms-keys": ("key set (keyprov)", "px_MCX_KmsUri, px_MCX_TrK and px_MCX_InK"),
    "configuration-subscription": (
        "subscription to the configuration",
        "that the device takes its key set",
    ),
    "ue-configuration": ("UE configuration", "the device's XCAP root and HTTP proxy"),
    "user-profile": ("user profile", "the device's XCAP root and HTTP proxy"),
    "service-configuration": ("service configuration", "the device's XCAP root and HTTP proxy"),
    "authorisation": ("service authorisation", "that the device takes the user profile"),
    "csk": ("CSK upload", "px_MCX_MDSI, and the device's clock"),
    "settings": ("PUBLISH of the service settings", "that the device takes the user profile"),
    "group-subscription": ("subscription to the group", "that the device takes px_MCX_GmsUri"),
    "group-document": ("group document", "the device's XCAP root for groups"),
    "location-configuration": (
        "200 for the location configuration",
        "that the device has the same keys for XML protection",
    ),
}
# The rest belongs to one service.
_SHARED = ("registration", "sign-in")


class Checklist:
    def __init__(self, on_progress: Callable[[], None]) -> None:
        self._on_progress = on_progress
        self.service = ""
        self._awaited = ["registration"]
        self._done: set[tuple[str, str]] = set()
        self.last_sent = "nothing"

    def await_service(self, service: str, skipped: Collection[str]) -> None:
        self.service, self._awaited = service, [item for item in ITEMS if item not in skipped]

    def tick(self, item: str, service: str = "") -> None:
        if (item, service) not in self._done:
            self._done.add((item, service))
            self._on_progress()

    def has(self, item: str, service: str) -> bool:
        return (item, "" if item in _SHARED else service) in self._done

    @property
    def open_items(self) -> list[str]:
        return [item for item in self._awaited if not self.has(item, self.service)]

    def rows(self) -> list[dict[str, object]]:
        return [
            {"item": item, "text": ITEMS[item][0], "done": self.has(item, self.service)}
            for item in self._awaited
        ]

    def advice(self) -> str:
        first = self.open_items[0]
        skip = f', or add "{first}" to px_MCX_PreambleSkips' * (first != "registration")
        return f"check {ITEMS[first][1]}{skip}"
