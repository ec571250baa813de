"""The Python front door."""

from workbench.api.models import Model, build, checked, load, run, write_memo, write_report
from workbench.api.studies import (
    alter,
    analysis_of_change,
    factors,
    guarantees,
    life_table,
    policy_values,
    price,
    stress,
    write_factors,
)

__all__ = [
    "Model",
    "alter",
    "analysis_of_change",
    "build",
    "checked",
    "factors",
    "guarantees",
    "life_table",
    "load",
    "policy_values",
    "price",
    "run",
    "stress",
    "write_factors",
    "write_memo",
    "write_report",
]
