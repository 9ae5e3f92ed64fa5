"""Statements of the `ir` as Python lines."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from .. import ir
from ..source import Source
from ..symbols import Symbol
from .expressions import Expressions, identifier
from .layout import Group, Text, Writer


@dataclass
class _Frame:
    """A construct that a jump can be aimed at. All but the top two kinds are Python loops."""

    # "altstep", "interleave", "loop", "alt" or "labels"
    kind: str
    loop: ir.Loop | None = None
    # Jumps that leave this Python loop on their way to an outer one.
    crossing: set[str] = field(default_factory=set)


class Statements:
    def __init__(self, source: Source, writer: Writer, expressions: Expressions) -> None:
        self._source, self._out, self._expressions = source, writer, expressions
        self._text = expressions.text
        self._frames: list[_Frame] = []
        self._assigned: set[Symbol] = set()
        self._declared: set[Symbol] = set()
        self._timer_scopes = 0
        self._interleave_returns = False

    def at(self, offset: int) -> None:
        self._out.origin = self._source.line(offset)

    @contextmanager
    def indented(self, *header: Text) -> Iterator[None]:
        self._out.write(*header, ":")
        self._out.depth += 1
        start = len(self._out.lines)
        yield
        if len(self._out.lines) == start:
            self._out.write("pass")
        self._out.depth -= 1

    @contextmanager
    def function(self, symbol: Symbol, prefix: str = "def") -> Iterator[None]:
        names: list[Text] = [identifier(parameter.name) for parameter in symbol.parameters]
        with self.indented(Group(f"{prefix} {identifier(symbol.name)}(", names, ")")):
            for parameter, name in zip(symbol.parameters, names, strict=True):
                if parameter.kind == "in" and parameter.in_cell:
                    self._out.write(name, " = ", self._expressions.cell(parameter, name))
            outs = [identifier(p.name) for p in symbol.parameters if p.kind == "out"]
            if outs:
                with self.indented(f"with rt.out({', '.join(outs)}) as [{', '.join(outs)}]"):
                    yield
            else:
                yield

    def each(self, statements: list[ir.Statement]) -> None:
        for statement in statements:
            self.at(statement.at)
            self._statement(statement)

    def _statement(self, node: ir.Statement) -> None:
        match node:
            case ir.Do(expr=ir.Temporary(value=ir.Expr() as value) as held):
                self._out.write(f"_{held.name} = ", self._text(value))
            case ir.Do():
                self._out.write(self._text(node.expr))
            case ir.Assign():
                self._assign(node)
            case ir.DefineTemplate():
                self.template(node.symbol)
            case ir.TimerScope():
                self._timer_scope(node)
            case ir.If():
                self._if(node)
            case ir.Loop():
                self._loop(node)
            case ir.Alt(keyword="altstep"):
                self._altstep(node)
            case ir.Alt(keyword="interleave"):
                self._interleave(node)
            case ir.Alt():
                self._alt(node)
            case ir.Jump():
                self._jump(node.keyword)
            case ir.Goto():
                self._out.write(f'raise rt.Goto("{node.label}")')
            case ir.Labelled():
                self._labelled(node)
            case ir.Return():
                self._return(None if node.value is None else self._text(node.value))

    def _return(self, value: Text | None) -> None:
        outermost = self._frames[0].kind if self._frames else None
        if outermost == "interleave":
            self._interleave_returns = True
            self._out.write("raise rt.Return(", value or "", ")")
        elif outermost == "altstep":
            self._out.write("return rt.DONE")
        else:
            self._out.write(("return ", value) if value else "return")

    def _labelled(self, node: ir.Labelled) -> None:
        """Each round of the loop skips the parts before the label that was jumped to."""
        target = f"_label_{len(self._frames)}"
        labels = [f'"{label}"' for label, _ in node.parts]
        self._out.write(f'{target} = ""')
        with self._python_loop(_Frame("labels"), "True"):
            with self.indented("try"):
                for at, (_, statements) in enumerate(node.parts, 1):
                    with self.indented(f"if {target} in ", Group("[", list(labels[:at]), "]")):
                        self.each(statements)
                self._out.write("break")
            with self.indented("except rt.Goto as _goto"):
                self._out.write(Group(f"{target} = _goto.among(", list(labels[1:]), ")"))
            self._out.write("await rt.breathe()")

    def _assign(self, node: ir.Assign) -> None:
        symbol, value = node.symbol, self._text(node.value)
        (self._declared if node.declares else self._assigned).add(symbol)
        if node.declares and symbol.in_cell:
            self._out.write(
                self._expressions.name(symbol), " = ", self._expressions.cell(symbol, value)
            )
        else:
            self._out.write(self._expressions.variable(symbol), " = ", value)

    def template(self, symbol: Symbol) -> None:
        assert symbol.value is not None
        with self.function(symbol):
            self._out.write("return ", self._text(symbol.value))
        if symbol.storage == "member":
            self._out.write(f"{self._expressions.name(symbol)} = {identifier(symbol.name)}")

    def _timer_scope(self, node: ir.TimerScope) -> None:
        # An inner scope borrows the name and hands it back.
        outer = f"_timers_{self._timer_scopes}" if self._timer_scopes else None
        self._timer_scopes += 1
        if outer:
            self._out.write(f"{outer} = _timers")
        with self.indented("with rt.LocalTimers() as _timers"):
            self.each(node.body)
        if outer:
            self._out.write(f"_timers = {outer}")
        self._timer_scopes -= 1

    def _if(self, node: ir.If) -> None:
        for index, (at, condition, body) in enumerate(node.arms):
            self.at(at)
            with self.indented("elif " if index else "if ", self._text(condition)):
                self.each(body)
        if node.otherwise:
            with self.indented("else"):
                self.each(node.otherwise)

    @contextmanager
    def _python_loop(self, frame: _Frame, condition: Text) -> Iterator[None]:
        start = len(self._out.lines)
        self._frames.append(frame)
        with self.indented("while ", condition):
            yield
        self._frames.pop()
        for keyword in sorted(frame.crossing):
            self._out.insert(start, f"_{keyword} = False")
            with self.indented(f"if _{keyword}"):
                self._jump(keyword)

    def _loop(self, node: ir.Loop) -> None:
        condition = "True" if node.keyword == "do" else self._text(node.condition)
        with self._python_loop(_Frame("loop", node), condition):
            if node.keyword != "for":
                self._out.write("await rt.breathe()")
            self.each(node.body)
            self._end_of_round(node)

    def _end_of_round(self, node: ir.Loop) -> None:
        self.each(node.step)
        if node.keyword == "do":
            self.at(node.at)
            with self.indented("if not ", self._text(node.condition, 4)):
                self._out.write("break")

    def _jump(self, keyword: str) -> None:
        frame = self._frames[-1]
        alts = [f.kind for f in self._frames if f.kind in ("alt", "altstep")]
        if keyword == "repeat" and alts[-1] == "altstep":
            self._out.write("return rt.REPEAT")
        elif keyword == "break" and frame.kind != "labels":
            self._out.write("break" if frame.kind in ("loop", "alt") else "return rt.BREAK")
        elif frame.kind == ("alt" if keyword == "repeat" else "loop"):
            if frame.loop:
                self._end_of_round(frame.loop)
            self._out.write("continue")
        else:
            frame.crossing.add(keyword)
            self._out.write(f"_{keyword} = True")
            self._out.write("break")

    def _branches(self, node: ir.Alt, ending: str | None) -> bool:
        """Writes the branches as an if chain. False if an `[else]` leaves nothing to follow."""
        for index, branch in enumerate(node.branches):
            self.at(branch.at)
            test = "True" if branch.event is None else self._text(branch.event)
            header = (
                "else" if index and branch.event is None else ("elif " if index else "if ", test)
            )
            with self.indented(header):
                self._branch(branch)
                if ending and branch.kind != "discard":
                    self._out.write(ending)
        self.at(node.at)
        return not node.branches or node.branches[-1].kind != "else"

    def _branch(self, branch: ir.Branch) -> None:
        if branch.kind == "discard":
            self._jump("repeat")
        if branch.kind == "altstep":
            with self.indented("if _outcome is rt.REPEAT"):
                self._jump("repeat")
            if branch.body or self._frames[-1].kind == "altstep":
                with self.indented("if _outcome is rt.BREAK"):
                    self._jump("break")
        self.each(branch.body)

    def _alt(self, node: ir.Alt) -> None:
        interleaved = any(frame.kind == "interleave" for frame in self._frames)
        if interleaved:
            self._out.write("await rt.reached()")
        with self._python_loop(_Frame("alt"), "True" if interleaved else "rt.snapshot()"):
            self.each(node.locals)
            if self._branches(node, None):
                wait = (
                    "missed()" if interleaved else f"otherwise({'' if node.defaults else 'False'})"
                )
                with self.indented(f"{'elif' if node.branches else 'if'} await rt.{wait}"):
                    self._out.write("continue")
            self._out.write("break")

    def _altstep(self, node: ir.Alt) -> None:
        self._frames.append(_Frame("altstep"))
        if self._branches(node, "return rt.DONE"):
            self._out.write("return None")
        self._frames.pop()

    def _interleave(self, node: ir.Alt) -> None:
        names: list[Text] = []
        self._interleave_returns = False
        for index, branch in enumerate(node.branches):
            if branch.kind == "discard":
                continue
            discard = [b for b in node.branches[index + 1 : index + 2] if b.kind == "discard"]
            names.append(f"_branch_{len(names) + 1}")
            self.at(branch.at)
            with self.indented("async def ", names[-1], "()"), self._branch_function():
                head = ir.Branch(branch.at, branch.kind, branch.event, [])
                self._alt(ir.Alt(branch.at, "alt", [head, *discard]))
                self.each(branch.body)
        self.at(node.at)
        call = Group("await rt.interleave(", names + ["defaults=False"] * (not node.defaults), ")")
        if not self._interleave_returns:
            self._out.write(call)
            return
        with self.indented("try"):
            self._out.write(call)
        with self.indented("except rt.Return as _return"):
            self._return("_return.value")

    @contextmanager
    def _branch_function(self) -> Iterator[None]:
        start, outer = len(self._out.lines), (self._frames, self._assigned, self._declared)
        self._frames, self._assigned, self._declared = [_Frame("interleave")], set(), set()
        scopes, self._timer_scopes = self._timer_scopes, 0
        yield
        shared = sorted(
            identifier(symbol.name)
            for symbol in self._assigned - self._declared
            if symbol.storage == "local" and not symbol.in_cell
        )
        if shared:
            self._out.insert(start, f"nonlocal {', '.join(shared)}")
        self._frames, self._assigned, self._declared = outer
        self._timer_scopes = scopes
