"""Keeps the compiled templates, since compiling them takes longer than drawing a case."""

import jinja2
from jinja2.bccache import Bucket

from .. import __version__
from .files import Store


class Compiled(jinja2.BytecodeCache):
    def __init__(self, store: Store) -> None:
        self._store = store

    def load_bytecode(self, bucket: Bucket) -> None:
        if code := self._store.get(*_key(bucket)):
            bucket.bytecode_from_string(code)

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._store.put(bucket.bytecode_to_string(), *_key(bucket))


def _key(bucket: Bucket) -> list[bytes]:
    parts = ("template", __version__, jinja2.__version__, bucket.key, bucket.checksum)
    return [part.encode() for part in parts]
