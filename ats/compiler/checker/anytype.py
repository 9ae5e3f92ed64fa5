"""The anytype of a module: a union of all the data types that the module knows (6.2.6)."""

from collections.abc import Iterator, Mapping
from typing import cast

from ..symbols import Symbol
from ..syntax import nodes
from ..types import BASIC, LOCAL_KINDS, Shape, Type
from . import imports
from .context import Context


class _Alternatives(Mapping[str, Type]):
    """Each is looked up when it is asked for, since the types may themselves use the anytype."""

    def __init__(self, context: Context) -> None:
        self._checker = context.checker
        imported = imports.visible(context.checker, context.module)
        known = {name: same[0] for name, same in imported.items() if len(same) == 1}
        known.update(context.module.symbols)
        self._symbols = {name: symbol for name, symbol in known.items() if symbol.kind == "type"}

    def __getitem__(self, name: str) -> Type:
        type_ = BASIC.get(name) or self._checker.declare(self._symbols[name]).type
        if type_.kind in LOCAL_KINDS or type_.kind == "component":
            raise KeyError(name)
        return type_

    def __iter__(self) -> Iterator[str]:
        return (name for name in (*BASIC, *self._symbols) if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return True


def of_module(context: Context) -> Type:
    module = context.module
    if module.anytype is None:
        node = nodes.Definition(module.node.at, "anytype")
        symbol = Symbol(node.name, "type", module, node, "module", declared=True, defined=True)
        fields = cast(dict[str, Type], _Alternatives(context))
        symbol.type = Type(Shape("union", fields, is_anytype=True), symbol)
        module.anytype = symbol
    return module.anytype.type
