"""What follows from declaring each rule once."""

import re
from dataclasses import replace
from pathlib import Path

import cases
import pytest
from pytest import approx
from random_models import TYPES, random_model, random_states, random_two_lives
from report_cells import column, stored, values
from workbooks import in_memory

import workbench
from workbench.contracts import unit_linked
from workbench.contracts.contract import Contract
from workbench.engine.readers import figures
from workbench.formulas.fields import SHARE, Field, Kind
from workbench.model import sheets

pytestmark = pytest.mark.sampled(every=3)

PACKAGE = Path(workbench.__file__).parent


@pytest.mark.parametrize("draw", [random_model, random_two_lives, random_states])
@pytest.mark.parametrize("seed", range(12))
def test_every_line_of_a_contract_can_be_scheduled(draw, seed):
    inputs = in_memory(**draw(seed)).inputs
    contract = Contract(inputs.products["P"], inputs.settings)
    contract.schedule.check_every_line()
    assert len(contract.lines.declared) > 30


def test_the_engine_and_the_reports_know_no_type_of_contract():
    rules = re.compile(
        "|".join(TYPES[1:]) + r"|conventional|\.has_fund\b.*product|product\.(has_fund|is_unitised|fund_is_credited)"
        "|bid_offer_spread|management_charge|bonus_on_bonus|policy_fee"
    )
    files = [*(PACKAGE / "engine").rglob("*.py"), *(PACKAGE / "reports").rglob("*.py")]
    assert len(files) > 40
    assert [path.name for path in files if rules.search(path.read_text(encoding="utf-8"))] == []


@pytest.fixture
def guarantee_charge(monkeypatch):
    """The two edits of docs/architecture.md: a field, and a line."""
    field = Field("Guarantee charge", Kind.FORMULA, "A yearly rate on the grown fund.", limits=SHARE)
    extended = replace(sheets.CHARGES, fields=(*sheets.CHARGES.fields, field))
    monkeypatch.setitem(vars(sheets.CHARGES), "fields", extended.fields)
    monkeypatch.setitem(vars(sheets.CHARGES), "_by_key", extended._by_key)

    def end_of_step(fund, real=unit_linked.end_of_step):
        rate = unit_linked.charge_rate(fund, "guarantee_charge_rate", "Guarantee charge", "percent", "Per year.")
        fund.charge(
            "guarantee_charge", "Guarantee charge", "Pays for the guarantee.", fund.balance * rate / fund.lines.per_year
        )
        return real(fund)

    monkeypatch.setattr(unit_linked, "end_of_step", end_of_step)


def test_a_new_charge_needs_only_its_field_and_its_line(guarantee_charge, tmp_path):
    def model(**charge):
        return in_memory(
            product={"type": "unit-linked", "reserves": "zeroised"},
            basis={"mortality": 0.01, "interest": 0.03, "fund_growth": 0.05},
            policy={"entry_age": 40, "term": 3, "premium": 1000},
            charges=[{"allocation": 0.95} | charge],
        )

    # Taken at the same moment as a management charge, it must give the same figures.
    new, usual = model(guarantee_charge=0.01), model(management_charge=0.01)
    results = workbench.run(new)
    assert results.projection("A1").guarantee_charge[0] == approx(950 * 1.05 * 0.01)
    assert results.sources.to_numpy() == approx(workbench.run(usual).sources.to_numpy())
    assert [check.name for check in results.checks if not check.passed] == []

    sheet = stored(workbench.write_report(results, tmp_path / "report.xlsx"))["Policy A1"]
    assert values(column(sheet, "Guarantee charge", "Unit fund"))[0] == approx(9.975)
    assert "Guarantee charge rate (year 1) = 1%  <- Charges!B2" in str(results.explain("A1", "profit vector"))
    solved = [
        workbench.price(one, npv=200, solve_for=name)["Pricing"].solved[0]
        for one, name in ((new, "Guarantee charge"), (usual, "Management charge"))
    ]
    assert solved[0] == approx(solved[1])


@pytest.mark.parametrize("name", ["reserving", "guaranteed", "expense row 2", "stay", "alive", "profit", "parts"])
def test_a_cause_or_a_state_may_be_called_like_one_of_our_lines(name):
    def with_cause(cause):
        model = cases.varied(
            cases.TERM_ASSURANCE, product={f"{cause} benefit": 100}, decrements=[{"cause": cause, "rate": 0.1}]
        )
        return workbench.run(in_memory(**model))

    def with_state(state):
        return workbench.run(
            in_memory(
                **cases.varied(cases.TERM_ASSURANCE, product={"reserves": "gross premium"}),
                states=[{"product": "P", "state": "well"}, {"product": "P", "state": state, "annuity": 50}],
                transitions=[{"from": "well", "to": state, "rate": 0.1, "kind": "force"}],
            )
        )

    for run in (with_cause, with_state):
        odd, plain = run(name), run("other")
        assert odd.total["npv"] == plain.total["npv"]
        assert list(odd.projection("A1").reserve) == list(plain.projection("A1").reserve)


def chain_of_states(count):
    moves = [(number, number + step) for number in range(count) for step in (1, -1) if 0 <= number + step < count]
    return in_memory(
        product={"death_benefit": 1000, "reserves": "gross premium"},
        basis={"mortality": 0.01, "interest": 0.03},
        policy={"entry_age": 40, "term": 10, "premium": 50},
        states=[{"product": "P", "state": f"grade {number}"} for number in range(count)],
        transitions=[{"from": f"grade {a}", "to": f"grade {b}", "rate": 0.1, "kind": "force"} for a, b in moves],
    )


def test_the_work_for_a_sheet_grows_no_faster_than_the_sheet(monkeypatch, tmp_path):
    """The sheet has a column for each pair of states, so twice the states are four times the cells."""
    reads, real = [], figures._Row.read

    def counted(*arguments):
        reads[-1] += 1
        return real(*arguments)

    monkeypatch.setattr(figures._Row, "read", counted)
    for count in (8, 16):
        reads.append(0)
        workbench.write_report(workbench.run(chain_of_states(count)), tmp_path / "report.xlsx")
    assert 0 < reads[1] < 4 * reads[0]


def test_a_blank_charge_has_its_default_in_the_projection():
    model = in_memory(
        product={"type": "unit-linked"},
        basis={"mortality": 0.01, "interest": 0.03, "fund_growth": 0.05},
        policy={"entry_age": 40, "term": 2, "premium": 1000},
        charges=[{"management_charge": 0.01}],
    )
    projection = workbench.run(model).projection("A1")
    assert (list(projection.allocation_rate), list(projection.policy_fee)) == ([1, 1], [0, 0])
