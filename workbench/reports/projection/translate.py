"""A user's formula as an Excel formula."""

from collections.abc import Callable

from workbench.model.edges import is_whole
from workbench.model.expressions import Call, Node, Number, Variable
from workbench.model.functions import DECIMALS
from workbench.model.parser import PRECEDENCE

_ATOM, _SIGN = 9, 5
_LOGICAL = ("AND", "OR", "NOT")


def to_excel(tree: Node, cell_of: Callable[[Node], str | None]) -> str:
    """`cell_of` gives the cell that holds a name or a table's value, and None for any other node."""
    return _number(tree, cell_of)[0]


def _is_test(node: Node) -> bool:
    return isinstance(node, Call) and (node.function in _LOGICAL or PRECEDENCE.get(node.function) == 1)


def _number(node: Node, cell_of: Callable[[Node], str | None]) -> tuple[str, int]:
    """Here TRUE is 1, but Excel would not find it equal to 1."""
    text, strength = _written(node, cell_of)
    return (f"IF({text},1,0)", _ATOM) if _is_test(node) else (text, strength)


def _may_be_nil(node: Node) -> bool:
    if isinstance(node, Call) and node.function in ("negate", "%", "/"):
        return _may_be_nil(node.arguments[0])
    return node != Variable("year") and (not isinstance(node, Number) or node.value == 0)


def _written(node: Node, cell_of: Callable[[Node], str | None]) -> tuple[str, int]:
    """The text, and how tightly it binds."""
    if (cell := cell_of(node)) is not None:
        return cell, _ATOM
    if isinstance(node, Number):
        return repr(node.value).removesuffix(".0").upper(), _ATOM if node.value >= 0 else _SIGN
    assert isinstance(node, Call)

    def operand(argument: Node, needs: int) -> str:
        text, strength = _number(argument, cell_of)
        return text if strength >= needs else f"({text})"

    name, arguments = node.function, node.arguments
    if name == "negate":
        return f"-{operand(arguments[0], _ATOM)}", _SIGN
    if name == "%":
        return f"{operand(arguments[0], _ATOM)}%", _SIGN + 1
    if name in ("^", "POWER") and all(map(_may_be_nil, arguments)):  # in Excel, 0^0 is an error
        base, exponent = (operand(argument, _ATOM) for argument in arguments)
        return f"IF({exponent}=0,1,{base}^{exponent})", _ATOM
    if name == "MOD" and not all(map(is_whole, arguments)):  # in Excel, MOD(1,0.1) is all but 0.1
        value, divisor = (operand(argument, _ATOM) for argument in arguments)
        times = f"{value}/{divisor}"
        return f"IF(ROUND({times},{DECIMALS})=ROUND({times},0),0,MOD({value},{divisor}))", _ATOM
    if name in PRECEDENCE:
        strength = PRECEDENCE[name]
        return f"{operand(arguments[0], strength)}{name}{operand(arguments[1], strength + 1)}", strength
    tests = len(arguments) if name in _LOGICAL else int(name == "IF")
    texts = [(_written if place < tests else _number)(argument, cell_of)[0] for place, argument in enumerate(arguments)]
    if name == "IF" and len(texts) == 2:
        texts.append("0")
    return f"{name}({','.join(texts)})", _ATOM
