"""A set of generated modules, loaded with one set of module parameters."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import wraps
from types import CodeType, ModuleType
from typing import Any

from .errors import TtcnError
from .executor import ComponentType, TestCase
from .types import Type
from .values import UNBOUND


@dataclass(frozen=True)
class CompiledModule:
    name: str
    source_path: str
    code: CodeType


@dataclass(frozen=True)
class Parameter:
    """A `modulepar`."""

    module: str
    name: str
    type: Callable[[], Type]
    default: Callable[[], Any]
    attributes: Mapping[str, str]


class Program:
    """Nothing at the top level of a generated module is evaluated on loading, so modules may
    import each other, and `values` and `externals` may be filled afterwards."""

    def __init__(self, modules: Iterable[CompiledModule]) -> None:
        self.modules: dict[str, ModuleType] = {}
        self.parameters: list[Parameter] = []
        self.test_cases: dict[tuple[str, str], TestCase] = {}
        # Parameter values by (module, name), and external functions by name or `Module.name`.
        self.values: dict[tuple[str, str], Any] = {}
        self.externals: dict[str, Callable[..., Any]] = {}
        # The codec for the text of an `encode` attribute; see `coding.Codec`.
        self.codecs: Callable[[str], object | None] = lambda name: None
        self._constants: list[Callable[[], Any]] = []
        for compiled in modules:
            namespace = vars(self.module(compiled.name))
            namespace.update(program=self, _SOURCE=compiled.source_path)
            exec(compiled.code, namespace)

    def module(self, name: str) -> ModuleType:
        return self.modules.setdefault(name, ModuleType(name))

    def value_of(self, parameter: Parameter) -> Any:
        key = parameter.module, parameter.name
        return self.values[key] if key in self.values else parameter.default()

    def initialise(self) -> None:
        """Evaluates every constant, so that a wrong one shows even if nothing uses it."""
        for constant in self._constants:
            constant()

    # The rest is called by generated code.

    def codec(self, name: str) -> object | None:
        return self.codecs(name)

    def constant(self, define: Callable[[], Any]) -> Callable[[], Any]:
        value = UNBOUND

        @wraps(define)
        def get() -> Any:
            nonlocal value
            if value is UNBOUND:
                value = define()
            return value

        self._constants.append(get)
        return get

    def modulepar(
        self, name: str, type_: Callable[[], Type], attributes: Mapping[str, str] | None = None
    ) -> Callable[[Callable[[], Any]], Callable[[], Any]]:
        def declare(default: Callable[[], Any]) -> Callable[[], Any]:
            parameter = Parameter(default.__module__, name, type_, default, attributes or {})
            self.parameters.append(parameter)
            return self.constant(lambda: self.value_of(parameter))

        return declare

    def testcase(
        self,
        name: str,
        runs_on: Callable[[], ComponentType],
        system: Callable[[], ComponentType] | None = None,
        attributes: Mapping[str, str] | None = None,
    ) -> Callable[[Callable[..., Any]], TestCase]:
        def declare(behaviour: Callable[..., Any]) -> TestCase:
            case = TestCase(name, behaviour, runs_on, system or runs_on, attributes or {})
            self.test_cases[behaviour.__module__, name] = case
            return case

        return declare

    def external(self, name: str, module: str = "") -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            body = self.externals.get(f"{module}.{name}") or self.externals.get(name)
            if body is None:
                raise TtcnError(f"the external function {name} has no implementation")
            return body(*arguments)

        return call
