"""A profit test of one policy in plain floats and loops, from docs/method.md and docs/states.md.

It takes the parts of a model that `random_models` draws, and shares no code with the package.
"""

from functools import cache, partial
from types import SimpleNamespace

from scalar_lives import FREQUENCIES, Claim, Status, lives_of
from scalar_rules import row_in, value

METHODS = ("gross premium", "zeroised", "net premium", "full preliminary term")


def root(function):
    """By secants, which are exact where the function is straight."""
    a, b = 1000.0, 2000.0
    at_a, at_b = function(a), function(b)
    for _ in range(60):
        if at_a == at_b or abs(b - a) < 1e-13 * abs(b):
            return b
        a, at_a, b = b, at_b, b - at_b * (b - a) / (at_b - at_a)
        at_b = function(b)
    raise ArithmeticError("no root was found")


class Policy:
    def __init__(self, model, policy):
        self.model, self.policy, self.product, settings = model, policy, model["product"], model["settings"]
        self.per_year = 12 if settings["step"] == "monthly" else 1
        self.has_time_zero, self.has_fund = (
            settings["initial_strain"] == "time 0",
            self.product["type"] != "conventional",
        )
        years = policy["term"] or settings["limiting_age"] - policy["entry_age"] + 1
        self.steps, self.start = round(years * self.per_year), round(policy.get("duration", 0) * self.per_year)
        paying = 1 if self.product["premium_frequency"] == "single" else policy["premium_term"] or years
        self.premium_steps = round(paying * self.per_year)
        self.lives = lives_of(model, self.per_year)
        self.first = Status(self.lives.first)

    def basis(self, name):
        name = name if name in self.model["bases"] else "Profit test"
        rows = {
            sheet: [row for row in self.model[sheet] if row.get("basis") in (None, name)]
            for sheet in ("decrements", "expenses")
        }
        return self.model["bases"][name] | rows

    def per_step(self, rate, v):
        return (1 + value(rate, v)) ** (1 / self.per_year) - 1

    # The way forward through a policy that stays in force.

    def path(self, basis, premium, start):
        """The figures of each step. Until `start`, the fund and bonuses are those that the policy really has."""
        product, per_year, a_year = self.product, self.per_year, FREQUENCIES[self.product["premium_frequency"]]
        path, level, paid, fund, bonuses, annuity_from, prices = [], 1.0, 0.0, 0.0, 0.0, None, [1.0]
        for step in range(self.steps):
            duration, in_year = divmod(step, per_year)
            v = SimpleNamespace(**self.policy | {"duration": duration})
            v.step, v.per_year, v.in_year, v.year = step, per_year, in_year, duration + 1
            v.time, v.month, v.age = step / per_year, step * 12 // per_year + 1, v.entry_age + duration
            v.uniform = self.model["settings"]["within_the_year"] == "uniform"
            v.death_is_certain = not v.term and step >= self.steps - per_year

            if in_year == 0 and step:
                level *= 1 + value(product["premium_increase"], v)
            payable = level * (step < self.premium_steps)
            v.instalment = payable / a_year * (step % (per_year // a_year) == 0)
            v.premium, v.premium_due = premium * payable, premium * v.instalment
            v.premiums_paid = paid = paid + v.premium_due

            declared = row_in(self.model["bonuses"], v.year)
            v.terminal_bonus, v.opening_fund = value(declared["terminal_bonus"], v), fund
            v.fund = v.invested_fund = v.bonuses = v.closing_bonuses = v.income_at_start = v.income_at_end = 0.0
            if self.has_fund:
                self.roll_fund(basis, v, declared)
            else:
                self.add_bonus(v, declared, bonuses)
            if step < start:
                v.fund, v.closing_bonuses = self.policy.get("current_fund", 0), self.policy.get("accrued_bonuses", 0)
            fund, bonuses = v.fund, v.closing_bonuses

            if annuity_from is None and value(product.get("annuity"), v) > 0:
                annuity_from = step
            guaranteed = (product.get("annuity_guarantee") or 0) * per_year
            v.within_guarantee = annuity_from is not None and step < annuity_from + guaranteed

            v.prices = prices[::per_year]  # at the start of each year so far
            prices.append(prices[-1] * (1 + self.per_step(basis["expense_inflation"], v)))
            v.during, v.at_end = (cache(partial(part, basis, v)) for part in (self.lives.during, self.lives.at_end))
            path.append(v)
        return path

    def add_bonus(self, v, declared, earlier):
        on_bonuses = {"simple": 0, "compound": declared["bonus_rate"], "super-compound": declared["bonus_on_bonus"]}
        bonus = declared["bonus_rate"] * v.sum_assured + on_bonuses[self.product["bonus_method"]] * earlier
        at_start = self.product["bonus_vesting"] == "start of year"
        v.closing_bonuses = earlier + bonus * (v.in_year == (0 if at_start else self.per_year - 1))
        v.bonuses = v.closing_bonuses if at_start else earlier

    def roll_fund(self, basis, v, declared):
        """The insurer pays whatever goes into the fund, and gets whatever comes out."""
        charges, timing = row_in(self.model["charges"], v.year), self.product["policy_fee_timing"]
        fee, premium = value(charges["policy_fee"], v), v.premium_due
        if timing == "from premium":
            premium = max(premium - fee / FREQUENCIES[self.product["premium_frequency"]], 0)
        fund = v.opening_fund + premium * charges["allocation"] * (1 - value(charges["bid-offer_spread"], v))
        if timing == "start of step":
            fund = max(fund - fee / self.per_year, 0)
        at_risk = max(value(self.product["death_benefit"], v, fund, fund=fund) - fund, 0)
        fund = v.invested_fund = max(fund - value(charges["mortality_charge"], v) / self.per_year * at_risk, 0)
        assets = fund * (1 + self.per_step(basis["fund_growth"], v))
        credited = (1 + self.per_step(declared["guaranteed_rate"], v)) * (1 + self.per_step(declared["bonus_rate"], v))
        fund = assets if self.product["type"] == "unit-linked" else fund * credited
        fund *= 1 - value(charges["management_charge"], v) / self.per_year
        v.fund = max(fund - fee / self.per_year, 0) if timing == "end of step" else fund
        v.income_at_start, v.income_at_end = v.opening_fund - v.invested_fund, assets - v.fund

    # The one equation.

    def expenses(self, basis, v, whens, state, benefit=0.0, pays=True):
        total = 0.0
        for row in basis["expenses"]:
            if row["when"] not in whens or row.get("state", state) != state:
                continue
            if not row.get("from_year", 1) <= v.year <= row.get("to_year", v.year):
                continue
            since, every_step = row.get("inflates_from", 1), row["when"] in ("regular", "renewal")
            inflation = 1 if since == "never" or since > v.year else v.prices[-1] / v.prices[since - 1]
            cost = value(row.get("amount"), v) * inflation + value(row.get("of_sum_assured"), v) * v.sum_assured
            cost += value(row.get("of_fund"), v) * v.invested_fund
            total += cost / self.per_year if every_step else cost
            total += value(row.get("of_premium"), v) * (v.premium_due if every_step else v.premium) * pays
            total += value(row.get("of_benefit"), v) * benefit
        return total

    def annuity_cost(self, basis, v, status):
        payment = self.lives.annuity(status, v) / self.lives.payments_a_year
        return payment + self.expenses(basis, v, ["annuity"], status.state, payment) if payment > 0 else 0.0

    def maturity(self, state):
        return self.lives.terms(state).get("maturity_benefit") or self.product["maturity_benefit"]

    def maturity_cost(self, v, state):
        """Beyond the fund."""
        return value(self.maturity(state), v, v.fund, bonuses=v.closing_bonuses) - v.fund if v.term else 0.0

    def claim_cost(self, basis, v, claim, reserve):
        fund, names = v.fund * claim.ends_policy, {}
        if claim.event == "maturity":
            names["bonuses"] = v.closing_bonuses
        if "reserve" in str(claim.benefit):
            is_last = v.step == self.steps - 1
            names["reserve"] = (
                self.maturity_cost(v, claim.state) if is_last else reserve(v.step + 1, Status(claim.state))
            )
        if "opening_reserve" in str(claim.benefit):
            names["opening_reserve"] = reserve(v.step, Status(claim.state))
        benefit = value(claim.benefit, v, fund, **names)
        whens = [claim.event, "claim"] if claim.event in ("death", "maturity") else [claim.event]
        has_expense = benefit > 0 or (not claim.ends_policy and claim.event != "death")
        return claim.chance * (benefit - fund + self.expenses(basis, v, whens, claim.state, benefit) * has_expense)

    def cash_flow(self, basis, v, status, reserve, net_premium=None):
        """What the step leaves at its end, before reserves and initial expenses; and where the policy goes next."""
        lives, interest, is_due = self.lives, self.per_step(basis["interest"], v), self.lives.annuity_is_due(v.step)
        pays = lives.pays_premiums(status)
        cash = (v.premium_due if net_premium is None else net_premium * v.instalment) * pays
        if status.alive:
            whens = ["regular"] + ["renewal"] * (v.step > 0) + ["yearly"] * (v.in_year == 0)
            cash += v.income_at_start - self.expenses(basis, v, whens, status.state, pays=pays)
        if is_due and not lives.in_arrears:
            cash -= self.annuity_cost(basis, v, status)
            status = lives.after_payment(status)
        cash = cash * (1 + interest) + v.income_at_end

        reached, claims = v.during(status) if status.alive else ([(1.0, status)], [])
        early = {"end of step": 0, "immediately": 0.5, "start of step": 1}[self.product["claims_paid"]]
        cash -= (
            sum(self.claim_cost(basis, v, claim, reserve) for claim in claims if claim.chance) * (1 + interest) ** early
        )
        onward = []
        for chance, then in ((chance, then) for chance, then in reached if then and chance):
            left, closing = chance, then
            if is_due and lives.in_arrears:
                cash -= chance * self.annuity_cost(basis, v, then)
                closing = lives.after_payment(then)
            for cause, share in v.at_end(then.state).items() if then.alive else ():
                cash -= self.claim_cost(basis, v, lives.exit_claim(left * share, cause, then.state), reserve)
                left *= 1 - share
            if v.step < self.steps - 1:
                onward.append((left, closing))
            elif then.alive and v.term:
                cash -= self.claim_cost(
                    basis, v, Claim(left, "maturity", then.state, self.maturity(then.state)), reserve
                )
        return cash, onward

    # Reserves and premiums.

    def floored(self, reserve):
        return max(reserve, 0) if self.product["negative_reserves"] == "zero" else reserve

    def policy_values(self, basis, path, net_premiums=None, held=None, zeroise=False):
        """A function of the time, in steps, and the status. Benefits see the reserves `held`, or else these values."""

        def needed(step, status, opening=None):
            def own(time, then):
                if time == 0 and not self.has_time_zero:
                    return 0.0
                return self.floored(opening if time == step else policy_value(time, then))

            v = path[step]
            cash, onward = self.cash_flow(basis, v, status, held or own, net_premiums and net_premiums[v.year > 1])
            amount = sum(chance * policy_value(step + 1, then) for chance, then in onward) - cash
            amount /= 1 + self.per_step(basis["interest"], v)
            return max(amount, 0) if zeroise else amount

        @cache
        def policy_value(step, status):
            if step >= self.steps:
                return 0.0
            if "opening_reserve" in str(
                self.product.get("death_benefit")
            ):  # the value is on both sides of its equation
                return root(lambda trial: needed(step, status, trial) - trial)
            return needed(step, status)

        return policy_value

    def calculated_reserves(self, premium, start):
        basis, method, net_premiums = self.basis("Reserving"), self.product["reserves"], None
        if method in METHODS[2:]:
            basis = basis | {"expenses": []}
            issued = self.path(basis, premium, 0)

            def value_at(step, *premiums):
                return self.policy_values(basis, issued, premiums)(step, self.first)

            if method == "full preliminary term" and self.premium_steps > self.per_year:
                later = root(lambda trial: value_at(self.per_year, 0, trial))
                net_premiums = (root(lambda trial: value_at(0, trial, later)), later)
            else:
                net_premiums = (root(lambda trial: value_at(0, trial, trial)),) * 2
        return self.policy_values(basis, self.path(basis, premium, start), net_premiums, zeroise=method == "zeroised")

    def given_reserve(self, path, step, status):
        formula = self.lives.terms(status.state).get("reserve") or self.product["reserves"]
        if not status.alive or (step == 0 and not (self.has_time_zero and status.state == self.first.state)):
            return 0.0
        if step == 0:
            return value(formula, path[0], year=0, premiums_paid=0, fund=0, bonuses=0)
        if step == self.steps:
            return self.maturity_cost(path[-1], status.state)
        if step % self.per_year == 0 or "fund" in formula or "premiums_paid" in formula:
            return value(formula, path[step - 1], bonuses=path[step - 1].closing_bonuses)
        before = step - step % self.per_year
        after = min(before + self.per_year, self.steps)
        first, last = (self.given_reserve(path, end, status) for end in (before, after))
        return first + (last - first) * (step - before) / (after - before)

    def reserves(self, path, premium, start):
        """Those held, as a function of the time and the status."""
        method = self.product["reserves"]
        calculated = self.calculated_reserves(premium, start) if method in METHODS else None

        def held(step, status):
            if method == "none" or step == self.steps or (step == 0 and not self.has_time_zero):
                return 0.0
            return self.floored(calculated(step, status) if calculated else self.given_reserve(path, step, status))

        return held

    def initial_expenses(self, basis, path):
        return self.expenses(basis, path[0], ["initial"], self.first.state)

    def value_at_issue(self, premium):
        basis = self.basis("Pricing")
        path = self.path(basis, premium, 0)
        uses_reserve = any("reserve" in str(self.product.get(f"{cause}_benefit")) for cause in ("death", "surrender"))
        held = self.reserves(path, premium, 0) if uses_reserve else None
        return self.policy_values(basis, path, held=held)(0, self.first) + self.initial_expenses(basis, path)

    def profit_test(self):
        premium, basis = self.policy["premium"] or root(self.value_at_issue), self.basis("Profit test")
        path = self.path(basis, premium, self.start)
        reserve = self.reserves(path, premium, self.start)
        initial = 0.0 if self.start else self.initial_expenses(basis, path)
        signature, discount, pv_premiums = [], 1.0, 0.0
        if self.has_time_zero:
            strain = 0.0 if self.start else initial + reserve(0, self.first)
            signature, initial = [-strain * (1 - value(basis["tax_rate"], path[0]))], 0.0
        npv, in_force = sum(signature), {self.lives.at_valuation(self.policy, self.start): 1.0}
        for v in path[self.start :]:
            profit, following = 0.0, {}
            for status, number in in_force.items():
                cash, onward = self.cash_flow(basis, v, status, reserve)
                cash += (reserve(v.step, status) - initial * (v.step == 0)) * (1 + self.per_step(basis["interest"], v))
                for chance, then in onward:
                    cash -= chance * reserve(v.step + 1, then)
                    following[then] = following.get(then, 0) + number * chance
                profit += number * cash * (1 - value(basis["tax_rate"], v))
                pv_premiums += number * v.premium_due * self.lives.pays_premiums(status) * discount
            discount /= 1 + self.per_step(basis["risk_discount_rate"], v)
            npv, in_force = npv + profit * discount, following
            signature.append(profit)
        return {
            "premium": premium,
            "npv": npv,
            "pv_premiums": pv_premiums,
            "profit_signature": signature,
            "reserve": [reserve(v.step + 1, self.first) for v in path[self.start :]],
            "fund": [v.fund for v in path[self.start :]],
        }
