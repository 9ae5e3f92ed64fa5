"""Mutations of a message as a value.

A path names fields as the suite's types do. It runs through a list to each of its elements, or
with `[x]` to the element with that name or number: `headers.authorization[digest].params[realm]`.
"""

import base64
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ..codecs.keys import XmlKeys
from ..codecs.sip import digest
from ..runtime.values import OMIT, Record, SetOf, replace
from ..ue.registration import Card
from .variant import Mutation, Stage

_SEGMENT = re.compile(r"\[[^\]]+\]|\w+")
AUTHORIZATION = "headers.authorization[digest].params"


class Scene(NamedTuple):
    settings: Mapping[str, Any]
    card: Card
    # Those of the message's service.
    keys: XmlKeys | None
    # The UE's last message of each kind.
    earlier: Mapping[str, Record]
    # What the SS has sent, the latest last.
    heard: Sequence[Record] = ()


def edited(holder: Any, path: str, change: Callable[[Any], Any]) -> Any:
    return _edited(holder, _SEGMENT.findall(path), change)


def _edited(holder: Any, segments: list[str], change: Callable[[Any], Any]) -> Any:
    if not segments:
        return change(holder)
    if holder is OMIT:
        return OMIT
    first, *rest = segments
    if not isinstance(holder, tuple):
        return replace(holder, **{first: _edited(holder[first], rest, change)})
    if first.startswith("["):
        items = [
            _edited(item, rest, change) if _is_named(item, index, first[1:-1]) else item
            for index, item in enumerate(holder)
        ]
    else:
        items = [_edited(item, segments, change) for item in holder]
    return type(holder)(item for item in items if item is not OMIT)


def _is_named(item: Record, index: int, label: str) -> bool:
    return index == int(label) if label.isdigit() else bool(item.name.lower() == label)


def _field(path: str) -> str:
    """A parameter with its content is one check."""
    return re.sub(r"\]\.content$", "]", path)


def change(path: str, new: Callable[[Any], Any]) -> Mutation:
    """`new` makes the field's value from the old one. An absent field stays so."""

    def if_present(old: Any) -> Any:
        return OMIT if old is OMIT else new(old)

    return Mutation(Stage.VALUE, lambda value, _: edited(value, path, if_present), _field(path))


def take(path: str, new: Callable[[Scene], Any]) -> Mutation:
    return Mutation(
        Stage.VALUE, lambda value, scene: edited(value, path, lambda _: new(scene)), _field(path)
    )


def put(path: str, new: Any) -> Mutation:
    return take(path, lambda _: new)


def drop(path: str) -> Mutation:
    return put(path, OMIT)


def add(path: str, *items: Any) -> Mutation:
    def extended(old: Any) -> Any:
        return SetOf(items) if old is OMIT else type(old)((*old, *items))

    return Mutation(Stage.VALUE, lambda value, _: edited(value, path, extended), path)


def double(path: str) -> Mutation:
    """Every element of a list comes twice."""
    return change(path, lambda old: type(old)(old * 2))._replace(field=f"{path}.count")


def substitute(path: str, pattern: str, new: str) -> Mutation:
    return change(path, lambda old: re.sub(pattern, new, old, count=1))


def named(name: str, *parameters: Record) -> Record:
    return Record(name=name, params=SetOf(parameters))


def parameter(name: str, content: Any = OMIT) -> Record:
    return Record(name=name, content=content)


def encrypted(content: Any) -> Record:
    return Record(content=content, protection="encrypted")


def _with_true_digest(request: Record, scene: Scene) -> Any:
    def given(message: Record) -> dict[str, str]:
        return {item.name: item.content for item in message.headers.authorization[0].params}

    rand = base64.b64decode(given(request)["nonce"])[:16]
    password = scene.card.algorithm.keys(rand).res
    response = digest.response(given(request), password, "REGISTER", request.body.octets)
    return edited(request, f"{AUTHORIZATION}[response].content", lambda _: response)


# After an edit of the credentials, so that only the edit is wrong with them.
TRUE_DIGEST = Mutation(Stage.VALUE, _with_true_digest)
