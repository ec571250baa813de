"""The Python front door."""

from workbench.api.models import Model, build, checked, load, run, write_memo, write_report
from workbench.api.studies import (
    alter,
    analysis_of_change,
    experience,
    guarantees,
    policy_values,
    price,
    stress,
    with_profits,
)
from workbench.api.tables import decrement_table, factors, life_table, two_lives, write_decrement_table, write_factors

__all__ = [
    "Model",
    "alter",
    "analysis_of_change",
    "build",
    "checked",
    "decrement_table",
    "experience",
    "factors",
    "guarantees",
    "life_table",
    "load",
    "policy_values",
    "price",
    "run",
    "stress",
    "two_lives",
    "with_profits",
    "write_decrement_table",
    "write_factors",
    "write_memo",
    "write_report",
]
