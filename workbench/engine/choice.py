"""Which reader runs the lines: numpy, or compiled code."""

from dataclasses import replace

from workbench.formulas.names import CALENDAR
from workbench.model.model import Inputs
from workbench.model.products import Product
from workbench.problems import Cell, refusal

ENGINES = ("auto", "numpy", "compiled")
# For each product, numpy takes about as long over this many policy-steps as compiling takes.
WORTH_COMPILING = 1_000_000
MOST_STAGES_COMPILED = 64
_PASSES_OF_SOLVENCY_II = 8


def can_compile() -> bool:
    from workbench.engine.compiled.llvm.machine import is_available

    return is_available()


def with_engine(inputs: Inputs, engine: str) -> Inputs:
    if engine not in ENGINES:
        raise ValueError(f"The engine is {engine!r}. It must be 'auto', 'numpy' or 'compiled'.")
    if engine == "compiled" and not can_compile():
        found = "The compiled engine needs llvmlite 0.45 or later, which is missing or cannot run on this machine."
        raise refusal(Cell(), found, "Install it with pip, or use the numpy engine. It gives the same figures.")
    return replace(inputs, engine=engine)


def repeated(inputs: Inputs, runs: float) -> Inputs:
    """For a study that will project each policy about this many times. Compiling then pays on a smaller model."""
    return replace(inputs, runs=runs)


def compiles(inputs: Inputs, product: Product, policy_steps: float, stages: int, *, has_shocks: bool) -> bool:
    """For one product. The code grows with its stages as the work does, until compiling them takes far too long."""
    if stages * (_PASSES_OF_SOLVENCY_II if has_shocks or product.uses_solvency_two else 1) > MOST_STAGES_COMPILED:
        return False
    if inputs.engine != "auto":
        return inputs.engine == "compiled"
    return policy_steps * inputs.runs >= WORTH_COMPILING * _size_of_code(product) and can_compile()


def _size_of_code(product: Product) -> int:
    """Compiled code holds every row of a schedule that depends on amounts. numpy takes only the row for each year."""
    later = (row for row in product.profit_basis.rows if row.from_year > 1)
    return 1 + sum(any(f.columns or f.variables - CALENDAR for f in row.own_formulas()) for row in later)
