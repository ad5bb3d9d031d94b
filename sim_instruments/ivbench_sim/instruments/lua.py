"""As much Lua as a line of TSP commands needs: assignments and calls, with numbers, strings and lists."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ivbench_sim.instruments.base import Refusal

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?![\w.])|(?P<name>[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)"""
    r"""|(?P<string>"[^"]*"|'[^']*')|(?P<mark>[(){},=;]))""",
    re.ASCII,
)
_LITERALS = {"true": True, "false": False, "nil": None}
_DEEPEST_NESTING = 20


class Attribute(NamedTuple):
    """A name that reads, and perhaps sets, something in the instrument."""

    get: Callable[[], Any]
    put: Callable[[Any], None] | None = None


def runtime_error(text: str) -> Refusal:
    return Refusal(-286, f"TSP Runtime error at line 1: {text}")


class Interpreter:
    """`names` maps dotted names to constants, functions and Attributes. A function returns a tuple for many values."""

    def __init__(self) -> None:
        self.names: dict[str, Any] = {}

    def run(self, line: str) -> None:
        """Nothing runs if the line has a syntax error. A runtime error ends it there."""
        for statement in _compile(line):
            statement(self)

    def read(self, name: str) -> Any:
        value = self.names.get(name)
        table = name.rpartition(".")[0]
        if value is None and table and not any(known.startswith(f"{table}.") for known in self.names):
            raise runtime_error(f"attempt to index '{table}' (a nil value)")
        return value.get() if isinstance(value, Attribute) else value

    def write(self, name: str, value: Any) -> None:
        target = self.names.get(name)
        if isinstance(target, Attribute) and target.put:
            target.put(value)
        elif "." in name or callable(target):
            raise runtime_error(f"cannot set '{name}'")
        else:
            self.names[name] = value

    def call(self, name: str, arguments: list[Any]) -> tuple[Any, ...]:
        function = self.read(name)
        if not callable(function):
            raise runtime_error(f"attempt to call '{name}' (not a function)")
        try:
            result = function(*arguments)
        except TypeError:
            raise runtime_error(f"bad arguments to '{name}'") from None
        return () if result is None else result if isinstance(result, tuple) else (result,)


Expression = Callable[[Interpreter], tuple[Any, ...]]


@lru_cache(maxsize=512)
def _compile(line: str) -> tuple[Callable[[Interpreter], object], ...]:
    return tuple(_Parser(line).statements())


def _values(expressions: list[Expression], lua: Interpreter) -> list[Any]:
    """Only the last expression of a list gives all its values."""
    values = [(*each(lua), None)[0] for each in expressions[:-1]]
    return [*values, *expressions[-1](lua)] if expressions else []


def _syntax_error(near: str) -> Refusal:
    return Refusal(-285, f"TSP Syntax error at line 1: unexpected symbol near {near[:20]!a}")


class _Parser:
    def __init__(self, line: str) -> None:
        tokens, position = [], 0
        while position < len(line):
            match = _TOKEN.match(line, position)
            if match is None or match.lastgroup is None:
                raise _syntax_error(line[position:])
            tokens.append((match.lastgroup, match[match.lastgroup]))
            position = match.end()
        self._stack = [("end", "<eof>"), *reversed(tokens)]

    def statements(self) -> Iterator[Callable[[Interpreter], object]]:
        while self._stack[-1][0] != "end":
            if not self._skip(";"):
                name = self._name()
                yield self._call(name, 0) if self._skip("(") else self._assignment([name])

    def _assignment(self, names: list[str]) -> Callable[[Interpreter], None]:
        while self._skip(","):
            names.append(self._name())
        self._expect("=")
        expressions = self._list(0)

        def assign(lua: Interpreter) -> None:
            for name, value in zip(names, _values(expressions, lua) + [None] * len(names), strict=False):
                lua.write(name, value)

        return assign

    def _call(self, name: str, depth: int) -> Expression:
        arguments = self._list_until(")", depth)
        return lambda lua: lua.call(name, _values(arguments, lua))

    def _expression(self, depth: int) -> Expression:
        kind, text = self._stack.pop()
        if kind in ("number", "string") or text in _LITERALS:
            constant = (float(text) if kind == "number" else text[1:-1] if kind == "string" else _LITERALS[text],)
            return lambda lua: constant
        if kind == "name":
            return self._call(text, depth) if self._skip("(") else lambda lua: (lua.read(text),)
        if text == "{":
            items = self._list_until("}", depth)
            return lambda lua: (_values(items, lua),)
        raise _syntax_error(text)

    def _list(self, depth: int) -> list[Expression]:
        if depth > _DEEPEST_NESTING:
            raise _syntax_error(self._stack[-1][1])
        expressions = [self._expression(depth + 1)]
        while self._skip(","):
            expressions.append(self._expression(depth + 1))
        return expressions

    def _list_until(self, closing: str, depth: int) -> list[Expression]:
        if self._skip(closing):
            return []
        expressions = self._list(depth)
        self._expect(closing)
        return expressions

    def _name(self) -> str:
        kind, text = self._stack.pop()
        if kind != "name":
            raise _syntax_error(text)
        return text

    def _skip(self, mark: str) -> bool:
        found = self._stack[-1] == ("mark", mark)
        if found:
            self._stack.pop()
        return found

    def _expect(self, mark: str) -> None:
        if not self._skip(mark):
            raise _syntax_error(self._stack[-1][1])
