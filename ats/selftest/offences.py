"""Finds the mutation that offends one leaf of a template, and as little else as can be.

Each candidate is encoded and decoded, so only what can be sent is chosen. Candidates are relative
to the message, since its tags and ports are new in each run.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import inf
from typing import Any

from construct import ConstructError

from ..codecs.interface import Malformed
from ..codecs.sip import grammar
from ..codecs.sip.message import with_headers
from ..runtime.errors import TtcnError
from ..runtime.mismatch import compare
from ..runtime.templates import ANY, IfPresent, Range, match
from ..runtime.types import Type
from ..runtime.values import OMIT, Record, SetOf, replace
from . import documents
from .edits import TRUE_DIGEST, Scene
from .encoding import Sent, decoded, encoded, is_sip
from .examples import TEXTS, example
from .judging import Judging
from .leaves import Leaf, Missing, Turn, examine, is_shown
from .variant import Mutation, NoFault, Stage

Way = Sequence[Turn]
# Makes a field's value from the old one.
Change = Callable[[Any], Any]
# What a codec may raise over a value that it has no way to write.
_UNSENDABLE = (
    ConstructError,
    OverflowError,
    Malformed,
    TtcnError,
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
)


def offending(judged: Judging, index: int, leaf: Leaf) -> tuple[Mutation, ...]:
    """For a leaf of the template with this index."""
    assert judged.sent
    as_read = decoded(judged.sent)
    templates = [_settled(template, as_read) for template, _ in judged.templates[: index + 1]]
    best: tuple[float, tuple[Mutation, ...]] = inf, ()
    for mutations in _candidates(judged.sent, leaf.way):
        if (message := _arriving(judged.sent, mutations)) is None:
            continue
        if (cost := _cost(message, templates, judged.type, leaf)) < best[0]:
            best = cost, mutations
        if not cost:
            break
    if not best[1]:
        raise NoFault("no value was found that offends this field and can be sent")
    return best[1]


def if_sendable(sent: Sent, *mutations: Mutation) -> tuple[Mutation, ...]:
    if _arriving(sent, mutations) is None:
        raise NoFault("it cannot be sent")
    return mutations


def _arriving(sent: Sent, mutations: Sequence[Mutation]) -> Record | None:
    """The message that a step would get."""
    try:
        message = decoded(encoded(sent, mutations))
    except _UNSENDABLE:
        return None
    if not is_sip(message):
        return message if 0 < message.ttl < 256 else None
    was, status = sent.value.statusCode, message.statusCode
    return None if OMIT not in (was, status) and status < 200 <= was else message


def _settled(template: Any, value: Any) -> Any:
    """A matcher that asks the running SS is replaced by the value that it has accepted."""
    try:
        match(value, template)
    except TtcnError:
        if type(template) is not Record:
            return value
    if type(template) is Record and type(value) is Record:
        return Record(
            **{name: _settled(part, value[name]) for name, part in vars(template).items()}
        )
    return OMIT if value is OMIT and _asks_the_ss(template) else template


def _asks_the_ss(template: Any) -> bool:
    try:
        match("", template)
    except _UNSENDABLE as error:
        return isinstance(error, TtcnError)
    return False


def _cost(message: Record, templates: list[Any], type_: Type, leaf: Leaf) -> float:
    """How much else is offended; infinite if the leaf is not, or would not be reached."""
    wrong = [
        found
        for found in examine(message, templates[-1], type_)
        if isinstance(found, Missing) or not found.holds
    ]
    if not any(isinstance(found, Leaf) and found.path == leaf.path for found in wrong) or not all(
        match(message, template) for template in templates[:-1]
    ):
        return inf
    shown = compare(message, templates[-1], type_).differences
    if not is_shown(leaf.path, (difference.fields for difference in shown)):
        return inf
    return len(wrong) - 1 + (bool(message.defects) and leaf.path != "defects")


def _candidates(sent: Sent, way: Way) -> Iterator[tuple[Mutation, ...]]:
    if not way:
        return
    # A field that is wrong must not make the digest wrong too.
    given = sent.value.headers.authorization if is_sip(sent.value) else OMIT
    has_digest = given is not OMIT and bool(grammar.parameter(given[0], "cnonce"))
    old = found_at(decoded(sent), way)
    for change in _changes(old, way[-1]):
        for mutation in (edit(way, change), _as_read(sent, way, change)):
            yield from _with_and_without(mutation, has_digest)
        if [turn.key for turn in way[:2]] == ["body", "parts"]:
            yield (Mutation(Stage.PARTS, partial(_in_parts, way[2:], change)),)
    for kind in sent.scene.earlier:
        yield from _with_and_without(Mutation(Stage.VALUE, partial(_copied, way, kind)), has_digest)
    if way[-1].key == "protection":
        names = re.findall(rb'<(?:\w+:)?([\w-]+) type="Encrypted"', sent.octets)
        yield from ((documents.under_wrong_key(name.decode()),) for name in names)


def _with_and_without(mutation: Mutation, has_digest: bool) -> list[tuple[Mutation, ...]]:
    def both(message: Record, scene: Scene) -> Any:
        return TRUE_DIGEST.apply(mutation.apply(message, scene), scene)

    return [(Mutation(Stage.VALUE, both),)] * has_digest + [(mutation,)]


def edit(way: Way, change: Change) -> Mutation:
    return Mutation(Stage.VALUE, lambda message, _: _edited(message, way, change))


def _as_read(sent: Sent, way: Way, change: Change) -> Mutation:
    """Edits the message with what its codec adds, such as Content-Type and the list of parts."""

    def apply(message: Record, scene: Scene) -> Any:
        if is_sip(message):
            context = sent.context
            message = decoded(encoded(Sent(sent.name, message, b"", scene, context), ()))
            message = with_headers(message, contentLength=OMIT)
        return _edited(message, way, change)

    return Mutation(Stage.VALUE, apply)


def _in_parts(way: Way, change: Change, parts: list[Record], _: Scene) -> list[Record]:
    return list(_edited(SetOf(parts), way, change))


def _copied(way: Way, kind: str, message: Record, scene: Scene) -> Any:
    """For a field that must differ from one in an earlier message."""
    return _edited(message, way, lambda _: found_at(scene.earlier[kind], way))


def _is_meant(element: Any, index: int, turn: Turn) -> bool:
    if turn.key is not None:
        return index == turn.key
    if type(turn.template) is not Record:
        return match(element, turn.template)
    name = vars(turn.template).get("name", ANY)
    return name is ANY or match(element.name, name)


def found_at(holder: Any, way: Way) -> Any:
    for turn in way:
        if holder is OMIT:
            break
        if isinstance(turn.key, str):
            holder = vars(holder).get(turn.key, OMIT)
        else:
            holder = next((e for n, e in enumerate(holder) if _is_meant(e, n, turn)), OMIT)
    return holder


def _edited(holder: Any, way: Way, change: Change) -> Any:
    if not way:
        return change(holder)
    turn, rest = way[0], way[1:]

    def within(old: Any) -> Any:
        if old is OMIT and rest:
            old = example(turn.type, turn.template, TEXTS[0])
        return _edited(old, rest, change)

    if isinstance(turn.key, str):
        return replace(holder, **{turn.key: within(holder[turn.key])})
    items = (within(e) if _is_meant(e, n, turn) else e for n, e in enumerate(holder))
    return type(holder)(item for item in items if item is not OMIT)


def _changes(old: Any, turn: Turn) -> Iterator[Change]:
    """The mildest first."""
    if old is not OMIT:
        yield from others(old, turn)
        if turn.is_optional or not isinstance(turn.key, str):
            yield lambda _: OMIT
    for is_full in (False, True):
        for text in TEXTS:
            new = example(turn.type, None, text, is_full)
            if turn.type.element:
                added = (example(turn.type.element, None, text, is_full),)
                yield from (partial(_extended, type(new)(added * n)) for n in (1, 2, 32))
            else:
                yield _constant(new)
    if old is OMIT and isinstance(turn.template, IfPresent):
        allowed = example(turn.type, turn.template, TEXTS[0])
        yield from (_constant(change(allowed)) for change in others(allowed, turn))


def others(old: Any, turn: Turn) -> Iterator[Change]:
    """Other values of the same kind."""
    if isinstance(old, bool):
        yield lambda flag: not flag
    elif turn.type.items:
        yield from (_constant(item) for item in turn.type.items if item != old)
    elif isinstance(old, (int, float)):
        limits = turn.template.inner if isinstance(turn.template, IfPresent) else turn.template
        edges = (limits.low, limits.high) if isinstance(limits, Range) else ()
        steps = [edge + n - old for edge in edges if abs(edge) < inf for n in (0, -1, 1)]
        steps += [sign * 2**power for power in range(33) for sign in (1, -1)]
        yield from (partial(lambda step, number: number + step, step) for step in steps)
    elif isinstance(old, str):
        yield lambda text: re.sub(r"^(\w+:)?", r"\g<0>x", text, count=1)
        yield lambda text: re.sub(r";[^;]*$", "", text)
        yield lambda text: re.sub(r":\d+(?=;|$)", ":5060", text)
        yield lambda text: text + "x" * 256
        yield _constant("")
    elif isinstance(old, bytes):
        yield lambda octets: octets + b"\0"
        yield lambda octets: octets[:-1]
    elif isinstance(old, tuple):
        yield lambda items: type(items)((*items, *items[-1:]))
        yield lambda items: type(items)(items[:-1])
        if old and turn.type.element and isinstance(old[0], str):
            yield lambda items: type(items)(f"{item}x" for item in items)
        yield lambda items: type(items)()
    elif type(old) is Record and "content" in vars(old) and isinstance(old.content, str):
        yield lambda named: replace(named, content=f"{named.content}0")


def _constant(new: Any) -> Change:
    return lambda _: new


def _extended(added: tuple[Any, ...], old: Any) -> Any:
    return added if old is OMIT else (SetOf if type(added) is SetOf else tuple)((*old, *added))
