"""Holds the compiled engine to numpy's figures and messages."""

import numpy as np
import pandas as pd

import workbench

ENGINES = ("numpy", "compiled")
MONEY = ("premium", "npv", "pv_premiums", "strain")


def copied(model, copies):
    """Each policy many times over, with other amounts. The copies share a class, and fill several blocks."""
    policies = pd.concat([model.sheet("Policies")] * copies, ignore_index=True)
    policies["Policy"] = [f"C{number}" for number in range(len(policies))]
    for name in {"Sum assured", "Premium"} & set(policies):
        amounts = pd.to_numeric(policies[name], errors="coerce") * np.linspace(0.7, 1.4, len(policies))
        policies[name] = amounts.round(2).astype(object).where(amounts.notna(), policies[name])
    return model.with_sheet("Policies", policies.drop(columns="Detail", errors="ignore"))


def outcome(job):
    try:
        return job()
    except workbench.InputError as error:
        return [str(problem) for problem in error.problems]


def assert_close(ours, theirs, size=1.0):
    """To 1e-10 of the figure, or for a figure near to nil, to 1e-12 of the money involved."""
    np.testing.assert_allclose(np.asarray(ours, float), np.asarray(theirs, float), rtol=1e-10, atol=1e-12 * size)


def assert_engines_agree(model, **options):
    """Gives the compiled results, or the problems."""
    plain, fast = (outcome(lambda e=engine: workbench.run(model, engine=e, **options)) for engine in ENGINES)
    if isinstance(plain, list) or isinstance(fast, list):
        assert fast == plain
        return fast
    assert fast.warnings == plain.warnings
    size = max(
        np.abs(plain.sources.to_numpy()).max() / (plain.total["count"] or 1),
        plain.policies[list(MONEY)].abs().max().max(),
    )
    for name in plain.columns:
        assert_close(fast.columns[name], plain.columns[name], size if name in MONEY else 100)
    assert list(map(len, fast.policies.irrs)) == list(map(len, plain.policies.irrs))
    assert_close(fast.several_rates[1], plain.several_rates[1], 100)
    size *= plain.total["count"]
    assert_close(fast.sources, plain.sources, size)
    for product, totals in plain.by_product.items():
        assert_close(fast.by_product[product].by_step, totals.by_step, size)
        assert_close(fast.by_product[product].accounted_for, totals.accounted_for)
        if totals.by_state:
            ours, theirs = (results.by_state(product) for results in (fast, plain))
            assert list(ours.state) == list(theirs.state)
            assert_close(ours.drop(columns="state"), theirs.drop(columns="state"), size)
    return fast
