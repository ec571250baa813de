"""An expression as text: as an Excel formula, or in words."""

from collections.abc import Callable
from dataclasses import dataclass

from workbench.formulas.edges import is_whole
from workbench.formulas.expressions import Call, Node, Number, Variable, signed
from workbench.formulas.functions import DECIMALS, EVERY_FUNCTION
from workbench.formulas.parser import PRECEDENCE

# Gives the text of a node that has a cell or a name, or the expression that stands for it, or else None.
Naming = Callable[[Node], str | Node | None]

_ATOM, _SIGN = 9, 5
_LOGICAL = ("AND", "OR", "NOT", "all", "any", "not")


def to_excel(tree: Node, cell_of: Naming) -> str:
    return _Writer(cell_of, in_words=False).number(tree)[0]


def to_words(tree: Node, name_of: Naming) -> str:
    """
    >>> to_words(2 * (1 - Variable("q")), lambda node: getattr(node, "name", None))
    '(1 - q) x 2'
    """
    return _Writer(name_of, in_words=True).number(tree)[0]


def _operator(node: Node) -> str:
    return (EVERY_FUNCTION[node.function].like or node.function) if isinstance(node, Call) else ""


def _may_be_nil(node: Node) -> bool:
    if isinstance(node, Call) and node.function in ("negate", "%", "/"):
        return _may_be_nil(node.arguments[0])
    return node != Variable("year") and (not isinstance(node, Number) or node.value == 0)


@dataclass(frozen=True)
class _Writer:
    """Its methods give the text, and how tightly it binds."""

    naming: Naming
    in_words: bool

    def number(self, node: Node) -> tuple[str, int]:
        """Here TRUE is 1, but Excel would not find it equal to 1."""
        text, strength = self.written(node)
        is_test = _operator(node) in _LOGICAL or PRECEDENCE.get(_operator(node)) == 1
        return (f"IF({text},1,0)", _ATOM) if is_test and not self.in_words else (text, strength)

    def operand(self, node: Node, needs: int) -> str:
        text, strength = self.number(node)
        return text if strength >= needs else f"({text})"

    def between(self, operator: str) -> str:
        return f" {operator.replace('*', 'x')} " if self.in_words else operator

    def written(self, node: Node) -> tuple[str, int]:
        if (name := self.naming(node)) is not None:
            return (name, _ATOM) if isinstance(name, str) else self.number(name)
        if isinstance(node, Number):
            text = repr(node.value).removesuffix(".0").upper().replace("E-0", "E-")
            return text, _ATOM if node.value >= 0 else _SIGN
        assert isinstance(node, Call)
        function, arguments, operator = EVERY_FUNCTION[node.function], node.arguments, _operator(node)
        form = function.words if self.in_words else function.excel
        if "{" in form:
            return form.format(*(self.operand(a, _ATOM) for a in arguments)), PRECEDENCE.get(operator, _ATOM)
        if node.function == "sum":
            return self.sum(arguments), PRECEDENCE["+"]
        if operator == "negate":
            if _operator(arguments[0]) == "*" and not self.written(arguments[0])[0].count("^"):
                return f"-{self.written(arguments[0])[0]}", PRECEDENCE["+"]
            return f"-{self.operand(arguments[0], _ATOM)}", _SIGN
        if operator == "%":
            return f"{self.operand(arguments[0], _ATOM)}%", _SIGN + 1
        if edge := self.at_an_edge(node):
            return edge, _ATOM
        if operator in PRECEDENCE:
            strength, (first, *others) = PRECEDENCE[operator], arguments
            later = strength if node.function == "product" else strength + 1
            texts = [self.operand(first, strength), *(self.operand(other, later) for other in others)]
            return self.between(operator).join(texts), strength
        called = form or node.function
        called = f"_xlfn.{called}" if called == "NORM.S.DIST" and not self.in_words else called  # as a file holds it
        tests = len(arguments) if operator in _LOGICAL else int(called == "IF")
        texts = [(self.written if place < tests else self.number)(a)[0] for place, a in enumerate(arguments)]
        if called == "IF" and len(texts) == 2:
            texts.append("0")
        return f"{called}({(', ' if self.in_words else ',').join(texts)})", _ATOM

    def sum(self, terms: tuple[Node, ...]) -> str:
        text = self.operand(terms[0], PRECEDENCE["+"])
        for term in terms[1:]:
            sign, size = (-1, Number(-term.value)) if isinstance(term, Number) and term.value < 0 else signed(term)
            text += self.between("+" if sign > 0 else "-") + self.operand(size, PRECEDENCE["+"] + (sign < 0))
        return text

    def at_an_edge(self, node: Call) -> str:
        """A user's function that Excel would get wrong for some values."""
        if node.function in ("^", "POWER") and all(map(_may_be_nil, node.arguments)):  # in Excel, 0^0 is an error
            base, exponent = (self.operand(argument, _ATOM) for argument in node.arguments)
            return f"IF({exponent}=0,1,{base}^{exponent})"
        if node.function == "MOD" and not all(map(is_whole, node.arguments)):  # in Excel, MOD(1,0.1) is all but 0.1
            value, divisor = (self.operand(argument, _ATOM) for argument in node.arguments)
            times = f"{value}/{divisor}"
            return f"IF(ROUND({times},{DECIMALS})=ROUND({times},0),0,MOD({value},{divisor}))"
        return ""
