"""The templates of the documents and of the login form. Every value is escaped."""

from pathlib import Path
from typing import Any

import jinja2

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def prepare() -> None:
    """Compiles them all."""
    for name in _TEMPLATES.list_templates():
        _TEMPLATES.get_template(name)


def render(name: str, **values: Any) -> bytes:
    return _TEMPLATES.get_template(name).render(values).encode()
