"""What capital, a treaty and Solvency II add to the time of a plain run."""

import time

import pandas as pd

import workbench

TREATY = pd.DataFrame([{"Treaty": "Surplus", "Type": "risk premium", "Retention": 10_000, "Rate": 0.002}])


def _seconds(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def against_plain(title, model):
    held = model.with_sheet("Reinsurance", TREATY)
    for product in model.inputs.products:
        held = held.with_product(product, required_capital="solvency I")
    jobs = {
        "plain": lambda: workbench.run(model).total,
        "with capital and one treaty": lambda: workbench.run(held).total,
        "solvency": lambda: workbench.solvency(model).total,
    }
    rounds = [[_seconds(job) for job in jobs.values()] for _ in range(5)]
    best = list(map(min, zip(*rounds, strict=True)))
    print(title)
    for name, seconds, first in zip(jobs, best, rounds[0], strict=True):
        print(f"  {name}: {seconds:.3f} s, {seconds / best[0]:.2f} x the plain run; the first run {first:.2f} s")
