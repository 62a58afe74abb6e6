"""A vertical section of a few blocks, and the truth about its practical controls by enumeration.

Nothing here uses the product's own code for a rule or a limit. Each is written out as the manual
words it.
"""

import itertools

import numpy as np
import pandas as pd

REALISATIONS, RATE = 2, 0.1


class Section:
    """Blocks of 10 m, numbered along each bench from the top, with a mill and a dump."""

    def __init__(self, seed, width, depth, years=(1, 1, 1)):
        rng = np.random.default_rng(seed)
        self.level, self.x = np.divmod(np.arange(width * depth), width)
        self.years = np.array(years, float)
        self.periods = len(years)
        self.tonnes = rng.integers(8, 13, width * depth) * 10.0
        shape = (width * depth, REALISATIONS)
        self.value = np.rint(rng.normal(200 + 250 * self.level[:, None], 400, shape))
        self.discount = (1 + RATE) ** -self.years.cumsum()

    def blocks(self, **columns):
        values = {f"v_{s + 1}": self.value[:, s] for s in range(REALISATIONS)}
        place = {"x": 5 + 10 * self.x, "y": 5, "z": 95 - 10 * self.level}
        return pd.DataFrame(place | {"tonnes": self.tonnes} | values | columns)

    def keys(self, mining, mill=None, dump=None, **others):
        return {
            "model": "destinations",
            "periods": self.periods,
            "discount_rate": RATE,
            "calendar": {"years": self.years.tolist()},
            "blocks": {"size": [10, 10, 10], "tonnes": "tonnes"},
            "slopes": {"angle": 45, "benches": 1},
            "mining": {"cost": 1, "tonnes": mining},
            "destinations": {
                "mill": {"value": "v_{s}", "tonnes": mill or {}},
                "dump": {"tonnes": dump or {}},
            },
        } | others

    def schedules(self):
        """[schedules, N] Every schedule that keeps the slopes. The last period means unmined."""
        found = np.zeros((1, 0), np.int8)
        for block in range(len(self.x)):
            above = (self.level == self.level[block] - 1) & (abs(self.x - self.x[block]) <= 1)
            first = found[:, np.flatnonzero(above)].max(axis=1, initial=0)
            found = np.vstack(
                [np.insert(found[first <= t], block, t, axis=1) for t in range(self.periods + 1)]
            )
        return found

    def by_period(self, period_of, amount):
        """[..., T] The totals of amounts [..., N] under schedules [..., N]."""
        totals = [((period_of == t) * amount).sum(axis=-1) for t in range(self.periods)]
        return np.stack(totals, axis=-1)

    def keeps(self, flow, limit, life=None):
        """[...] Whether flows [..., T] keep a limit's keys, within a life of so many periods."""
        rate = (flow / self.years)[..., :life]
        keeps = (rate <= limit.get("max", np.inf) + 1e-6).all(axis=-1)
        keeps &= flow.sum(axis=-1) <= limit.get("max_total", np.inf) + 1e-6
        keeps &= (np.diff(rate) <= limit.get("max_rise", np.inf) + 1e-6).all(axis=-1)
        return keeps & (-np.diff(rate) <= limit.get("max_fall", np.inf) + 1e-6).all(axis=-1)

    def optimum(self, schedules, mining, mill=None, dump=None, life=None):
        """The best objective of these schedules, over every way to send their blocks."""
        schedules = schedules[self.keeps(self.by_period(schedules, self.tonnes), mining, life)]
        objective = -self.by_period(schedules, self.tonnes) @ self.discount
        is_milled = np.array(list(itertools.product([False, True], repeat=len(self.x))))
        for value in self.value.T:
            options = is_milled if mill or dump else value[None] > 0
            plans = schedules[:, None]
            keeps = self.keeps(self.by_period(plans, self.tonnes * options), mill or {}, life)
            keeps &= self.keeps(self.by_period(plans, self.tonnes * ~options), dump or {}, life)
            earned = self.by_period(plans, value * options) @ self.discount
            objective += np.where(keeps, earned, -np.inf).max(axis=1) / REALISATIONS
        return objective.max(initial=-np.inf)

    def periods_in(self, result):
        """[N] The result's periods, counted as here."""
        return (result.schedule["period"].to_numpy() - 1) % (self.periods + 1)

    def keeps_phase_rules(self, schedules, phase_of, rules):
        """[schedules] Whether each keeps the bench-phase rule, and these keys of `[phases]`."""
        keeps, active = np.ones(len(schedules), bool), 0
        for phase in np.unique(phase_of):
            levels = np.unique(self.level[phase_of == phase])
            benches = [schedules[:, (phase_of == phase) & (self.level == z)] for z in levels]
            for upper, lower in itertools.pairwise(benches):
                keeps &= upper.max(axis=1) <= lower.min(axis=1)
            begun = self.by_period(np.column_stack([bench.min(axis=1) for bench in benches]), 1)
            for first, last in itertools.combinations(range(self.periods + 1), 2):
                years = self.years[first:last].sum()
                if years <= 1 or last == first + 1:
                    most = np.floor(rules.get("max_benches_per_year", 99) * max(years, 1))
                    keeps &= begun[:, first:last].sum(axis=1) <= most
            tonnes = self.by_period(schedules, self.tonnes * (phase_of == phase))
            for t in range(self.periods):
                counts = (tonnes[:, t] > 0) & tonnes[:, t + 1 :].any(axis=1)
                keeps &= ~counts | (tonnes[:, t] >= rules.get("min_tonnes", 0) * self.years[t])
            active += tonnes > 0
        return keeps & (active <= rules.get("most_active", 99)).all(axis=1)
