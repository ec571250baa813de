"""Makes a self-check fail, to see what the commands and the buttons then do."""

from dataclasses import replace

import workbench


def fail_a_check(monkeypatch, when=lambda results: True):
    real = workbench.Results.checks.func

    def checks(results):
        own = real(results)
        return (*own, replace(own[0], name="Planted", largest_error=1.0)) if when(results) else own

    monkeypatch.setattr(workbench.Results, "checks", property(checks))
