"""BasicTerm_M in heavylight, written to be fast: numpy throughout, present values only, yearly rates converted once."""

import heavylight
import numpy as np


class BasicTerm(heavylight.LightModel):
    def __init__(self, points, mortality, spot):
        super().__init__()
        self.age = points["age_at_entry"].to_numpy() - mortality.index[0]
        self.term = points["policy_term"].to_numpy()
        self.sum_assured = points["sum_assured"].to_numpy(float)
        self.monthly_mortality = 1 - (1 - mortality.to_numpy()) ** (1 / 12)
        self.spot = spot.to_numpy()

    def death_rate(self, year):
        return self.monthly_mortality[self.age + year, min(year, 5)]

    def staying(self, year):
        return (1 - self.death_rate(year)) * (1 - max(0.1 - 0.02 * year, 0.02)) ** (1 / 12)

    def in_force(self, t):
        if t == 0:
            return np.ones(len(self.age))
        lives = self.in_force(t - 1) * self.staying((t - 1) // 12)
        return lives * (self.term > t // 12) if t % 12 == 0 else lives

    def net_cash_flow(self):
        annuity, deaths, expenses, first_year = np.zeros((4, len(self.age)))
        for t in range(12 * self.term.max()):
            discounted = self.in_force(t) * (1 + self.spot[t // 12]) ** (-t / 12)
            annuity += discounted
            deaths += discounted * self.death_rate(t // 12)
            expenses += discounted * (5 * 1.01 ** (t / 12))
            if t == 11:
                first_year = annuity.copy()
        claims = deaths * self.sum_assured
        premium = np.round(1.5 * claims / annuity, 2)
        return (premium * (annuity - first_year) - claims - expenses - 300).sum()
