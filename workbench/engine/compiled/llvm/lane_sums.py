"""Adds a figure up over the policies of a block. Whatever they share is taken outside the sum, where it costs less."""

from workbench.engine.compiled.graph import Graph, Level, Op, Spread


class LaneSums:
    def __init__(self, graph: Graph, shared: Spread) -> None:
        self.graph, self.shared = graph, shared
        self._are_cheap: dict[Op, bool] = {}

    def of(self, op: Op, weights: Op) -> Op:
        graph = self.graph
        if op.constant is None and op.spread <= self.shared:
            return graph.op("multiply", op, self.of(graph.one, weights))
        if op.constant == 0:
            return op
        if op.kind == "multiply" and op.level >= weights.level:
            first, second = sorted(op.operands, key=lambda factor: factor.spread)
            if first.spread <= self.shared:
                return graph.op("multiply", first, self.of(second, weights))
        if op.level == Level.EACH_STEP > weights.level and self._is_cheap(op):
            tests = op.operands[: op.kind == "where"]
            return graph.op(op.kind, *tests, *(self.of(part, weights) for part in op.operands[len(tests) :]))
        return graph.make("lane sum", op, weights, spread=Spread.SUMMED)

    def of_product(self, factor: Op, amount: Op, weights: Op) -> Op:
        """The factor is one that many amounts have, such as the number in force."""
        if factor.spread <= self.shared:
            return self.graph.op("multiply", factor, self.of(amount, weights))
        if factor.kind == "multiply" and min(part.spread for part in factor.operands) <= self.shared:
            outer, inner = sorted(factor.operands, key=lambda part: part.spread)
            return self.graph.op("multiply", outer, self.of_product(inner, amount, weights))
        return self.of(amount, self.graph.op("multiply", factor, weights))

    def _is_cheap(self, op: Op) -> bool:
        """Whether its sum follows from sums that need not be calculated in every step."""
        if op.spread <= self.shared or op.level < Level.EACH_STEP:
            return True
        if op not in self._are_cheap:
            shares = [part.spread <= self.shared for part in op.operands]
            is_linear = op.kind in ("add", "subtract", "negative") or (op.kind == "multiply" and any(shares))
            is_linear |= op.kind == "where" and shares[0]
            self._are_cheap[op] = is_linear and all(map(self._is_cheap, op.operands))
        return self._are_cheap[op]
