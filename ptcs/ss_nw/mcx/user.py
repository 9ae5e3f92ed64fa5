"""The user under test, as each mission-critical service knows them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

_SPELLING = {"mcptt": "MCPTT", "mcdata": "MCData", "mcvideo": "MCVideo"}


class Account(NamedTuple):
    service: str
    spelt: str
    user: str
    other_user: str
    group: str
    psi: str
    alias: str


def accounts(values: Mapping[str, Any]) -> dict[str, Account]:
    return {
        service: Account._make(
            (
                service,
                spelt,
                *(
                    values[f"px_{spelt}_{name}"]
                    for name in ("ID_User_A", "ID_User_B", "Group_A_ID", "PSI")
                ),
                values.get(f"px_{spelt}_FunctionalAlias") or f"sip:{service}-alias@mcx.example.org",
            )
        )
        for service, spelt in _SPELLING.items()
    }
