"""Times one study in a new process, compiling included. It uses only names that release 1.0.0 has too."""

import sys
import time

import workbench

study, folder, *paths = sys.argv[1:]
model = workbench.load(folder)
start = time.perf_counter()
if study == "guarantees":
    answer = workbench.guarantees(model, volatility=0.15, paths=int(paths[0]))["Guarantees"]["value"][0]
elif study == "scenarios":
    answer = workbench.stress(model)["Scenario results"]["change"].sum()
else:
    answer = workbench.stress(model, sensitivities=True)["Sensitivities"]["break_even"].sum()
print(time.perf_counter() - start, answer)
