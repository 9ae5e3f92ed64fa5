"""Calls, replies and exceptions (22.3). They travel as messages with these types and values:

call:Module.Signature:          Record(parameters=Record of the in and inout parameters)
reply:Module.Signature:         Record(parameters=Record of the out and inout ones, result=...)
raise:Module.Signature:Type     the exception
"""

from typing import Any

from .templates import Complement, ValueList
from .values import Record


def parameters(template: Any, *names: str) -> Any:
    """A signature template without the parameters that do not travel in this direction."""
    if isinstance(template, Record):
        return Record(**{name: template[name] for name in names})
    if isinstance(template, (ValueList, Complement)):
        return type(template)(*(parameters(item, *names) for item in template.items))
    return template
