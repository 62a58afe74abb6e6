"""Random studies of three blocks, and their value by enumeration.

A study is a case with a calendar, a tax, and a life and purchases to choose. The tests compare
pitwise with the values here, which share no code with it. The tax is worked out as an accountant
would, with a balance of losses that is carried from period to period.

There are three blocks, T periods and two equally likely realisations. A schedule gives each block a
period counted from 0, where T means "not mined". An order is (purchase, period paid, units), where
period 0 is time 0.
"""

import itertools

import numpy as np
import pandas as pd

DUMP, MILL, PILE = range(3)
RECLAIM_SHARES = (0.0, 0.5, 1.0)
PRICE, MILL_COST, MINING_COST, RECOVERY, HANDLING = 2500, 6, 1.5, 0.9, 0.5


class RandomStudy:
    """Two blocks over a third, with a mill and a dump, and a stockpile if `has_pile`.

    `spec` and `table` are the case's keys and blocks, as `pitwise.read` takes them.
    """

    def __init__(self, seed, has_pile=False, model="destinations"):
        rng = np.random.default_rng([seed, has_pile])

        def one_of(*values):
            return values[rng.integers(len(values))]

        def money(most):
            return float(rng.integers(0, most)) * (rng.random() < 0.8)

        self.periods = periods = 3 if has_pile else one_of(2, 3, 3, 4)
        self.has_pile = has_pile
        self.tonnes = rng.integers(8, 17, 3) * 10.0
        self.cu = (rng.lognormal(-0.3, 0.8, (3, 2)) * [[1], [0.6], [1.8]]).round(3)
        self.category = [one_of("Measured", "Indicated", "Indicated", "Inferred") for _ in range(3)]
        if set(self.category) == {"Inferred"}:
            self.category[2] = "Measured"
        mill_limit = {"max": one_of(60, 120, 170)} | one_of({}, {"surplus_cost": 12})
        mill_limit |= one_of({}, {}, {"min": 50, "shortage_cost": 3})
        self.spec = {
            "model": model,
            "periods": periods,
            "discount_rate": one_of(0.05, 0.15, 0.3),
            "risk_discount_rate": 0.05,
            "fixed_cost": money(300),
            "capital": [money(1500), money(600), money(200)],
            "blocks": {"size": [4, 4, 4], "category": "category"},
            "slopes": {"angle": 45, "benches": 2},
            "metals": {"cu": {"grade": "cu_{s}", "unit": "%", "per": "t", "price": PRICE}},
            "mining": {
                "cost": MINING_COST,
                "tonnes": {"max": one_of(100, 170, 260)},
                "dilution": one_of(0.0, 0.2),
                "ore_loss": one_of(0.0, 0.1),
            },
            "destinations": {
                "dump": {},
                "mill": {"cost": MILL_COST, "recovery": {"cu": RECOVERY}, "tonnes": mill_limit},
            },
            "calendar": {
                "start": 2030,
                "years": [one_of(0.5, 1.0, 1.0, 2.0) for _ in range(periods)],
                "discounting": one_of("end", "middle"),
            },
            "life": {
                "min": one_of(1, 1, 2),
                "closure_cost": money(600),
                "salvage": money(300),
                "aftercare": [money(80), money(40)],
                "working_capital": money(300),
            },
            "tax": {
                "rate": one_of(0.2, 0.45),
                "depreciation_years": one_of(0, 1.5, 5),
                "opening_loss": money(500),
                "opening_balance": money(500),
            },
            "reserves": {"probable": sorted(set(self.category) - {"Inferred"})},
            "purchases": {
                "truck": {
                    "cost": money(200) + 10,
                    "adds": {"mining": 70},
                    "most": 2,
                    "lasts": one_of(1.0, 1.5, 8.0),
                },
                "line": {
                    "cost": money(400) + 10,
                    "adds": {"mill": 110},
                    "fixed_cost": money(60),
                    "lead": one_of(0.0, 0.5, 1.0),
                    "earliest": one_of(0, 0, 1),
                },
            },
        }
        if self.spec["mining"]["dilution"]:
            self.spec["mining"]["diluent"] = {"cu": one_of(0.0, 0.15)}
        for section in ("life", "tax", "purchases"):
            if rng.random() < 0.12:
                del self.spec[section]
        if has_pile:
            handling = {"send_cost": HANDLING, "reclaim_cost": HANDLING}
            self.spec["stockpiles"] = {"pile": {"feeds": ["mill"], **handling}}

    @property
    def table(self):
        centres = {"x": [0.0, 4.0, 0.0], "y": 0.0, "z": [4.0, 4.0, 0.0]}
        grades = {"cu_1": self.cu[:, 0], "cu_2": self.cu[:, 1]}
        return pd.DataFrame(centres | grades | {"tonnes": self.tonnes, "category": self.category})

    def strategies(self):
        """Every life, with every way to buy."""
        shortest = self.spec["life"]["min"] if "life" in self.spec else self.periods
        for life in range(shortest, self.periods + 1):
            ways = (
                [
                    [(name, period, 1) for period in periods]
                    for units in range(keys.get("most", 1) + 1)
                    for periods in itertools.combinations_with_replacement(
                        range(keys.get("earliest", 0), life), units
                    )
                ]
                for name, keys in self.spec.get("purchases", {}).items()
            )
            for orders in itertools.product(*ways):
                yield life, list(itertools.chain(*orders))

    def best(self):
        """The optimum, or with a stockpile the best plan whose reclaim shares are on a grid."""
        return max(self.best_with(*strategy) for strategy in self.strategies())

    def best_with(self, life, orders):
        """The best objective of one strategy. Each realisation takes its own best routing."""
        periods = [*range(life), self.periods]
        schedules = np.array(
            [p for p in itertools.product(periods, repeat=3) if p[2] >= max(p[:2])]
        )
        routes = np.array(list(itertools.product(range(2 + self.has_pile), repeat=3)))
        shares = itertools.product(RECLAIM_SHARES if self.has_pile else [0.0], repeat=life - 1)
        shares = np.array([[0.0, *later] for later in shares])
        worth = (self.worth(life, orders, schedules, routes, shares, s) for s in range(2))
        return sum(one.max(axis=(1, 2)) / 2 for one in worth).max()

    def worth_of(self, result):
        """The expected objective of the plan in the tables of a `pitwise.Result`."""
        life = result.summary["life"]
        schedule = (result.schedule["period"].to_numpy() - 1) % (self.periods + 1)
        routes, shares = np.zeros((2, 1, 3), int), np.zeros((2, 1, life))
        for block, *sent_to in result.destinations.to_numpy():
            routes[:, 0, block] = [["dump", "mill", "pile"].index(name) for name in sent_to]
        for stream in result.streams.itertuples():
            shares[stream.realisation - 1, 0, stream.period - 1] = stream.share
        orders = result.purchases[["purchase", "period", "units"]].to_numpy().tolist()
        return np.mean(
            [self.worth(life, orders, schedule[None], routes[s], shares[s], s) for s in range(2)]
        )

    def worth(self, life, orders, schedules, routes, shares, s):
        """[schedules, routes, shares] The objective in realisation s, or minus infinity."""
        spec, mining = self.spec, self.spec["mining"]
        years = np.array(spec["calendar"]["years"][:life])
        ends = np.concatenate([[0], np.cumsum(years)])
        paid_at = ends[1:] - years / 2 * (spec["calendar"]["discounting"] == "middle")
        capital, fixed_cost, capacity = self._bought(orders, ends)
        closure = spec.get("life", {})

        ore = self.tonnes * (1 - mining["ore_loss"]) * (1 + mining["dilution"])
        diluent = mining.get("diluent", {}).get("cu", 0)
        grade = (self.cu[:, s] + mining["dilution"] * diluent) / (1 + mining["dilution"])
        contents = np.array([ore, ore * (grade / 100 * RECOVERY * PRICE - MILL_COST)])
        is_refused = (routes != DUMP) & (np.array(self.category) == "Inferred")
        is_feasible = ~((schedules < life)[:, None] & is_refused).any(axis=2)[..., None]
        mill = spec["destinations"]["mill"]["tonnes"]
        stock, incomes, penalties = np.zeros((2, 1, 1, 1)), [], 0
        for t in range(life):
            is_mined = schedules == t
            rock = (is_mined @ self.tonnes)[:, None, None]
            milled, stocked = (
                np.einsum("an,pn,rn->apr", contents, is_mined, routes == place)[..., None]
                for place in (MILL, PILE)
            )
            reclaimed = stock * shares[:, t]
            stock = stock - reclaimed + stocked
            feed, margin = milled + reclaimed
            surplus = np.maximum(feed - capacity["mill"][t], 0)
            shortage = np.maximum(mill.get("min", 0) * years[t] - feed, 0)
            is_feasible = is_feasible & (rock <= capacity["mining"][t] + 1e-6)
            is_feasible = is_feasible & ("surplus_cost" in mill or surplus <= 1e-4)
            fine = surplus * mill.get("surplus_cost", 0) + shortage * mill.get("shortage_cost", 0)
            penalties = penalties + fine * 1.05 ** -paid_at[t]
            handling = HANDLING * (stocked[0] + reclaimed[0])
            incomes.append(margin - MINING_COST * rock - handling - fixed_cost[t])
        incomes[-1] = incomes[-1] + closure.get("salvage", 0) - closure.get("closure_cost", 0)

        growth = 1 + spec["discount_rate"]
        npv = closure.get("working_capital", 0) * (growth ** -paid_at[-1] - 1) - capital[0]
        for t, tax in enumerate(self._taxes(incomes, capital, ends)):
            npv = npv + (incomes[t] - tax - capital[t + 1]) * growth ** -paid_at[t]
        early = 0.5 * (spec["calendar"]["discounting"] == "middle")
        for year, spending in enumerate(closure.get("aftercare", []), 1):
            npv = npv - spending * growth ** -(ends[-1] + year - early)
        return np.where(is_feasible, npv - penalties, -np.inf)

    def _bought(self, orders, ends):
        """The capital from time 0, and the fixed costs and capacities, with these orders."""
        spec, years = self.spec, np.diff(ends)
        capital = np.array([*spec["capital"], 0, 0][: len(ends)], float)
        fixed_cost = spec["fixed_cost"] * years
        capacity = {
            "mining": spec["mining"]["tonnes"]["max"] * years,
            "mill": spec["destinations"]["mill"]["tonnes"]["max"] * years,
        }
        for name, period, units in orders:
            keys = spec["purchases"][name]
            begins = ends[period] + keys.get("lead", 0)
            stops = begins + keys.get("lasts", np.inf)
            worked = np.maximum(np.minimum(ends[1:], stops) - np.maximum(ends[:-1], begins), 0)
            capital[period] += units * keys["cost"]
            fixed_cost = fixed_cost + units * worked * keys.get("fixed_cost", 0)
            for limit, amount in keys["adds"].items():
                capacity[limit] = capacity[limit] + units * worked * amount
        return capital, fixed_cost, capacity

    def _taxes(self, incomes, capital, ends):
        """Yield each period's tax, from the balances of capital and of losses."""
        keys = self.spec.get("tax", {"rate": 0, "depreciation_years": 0})
        sums = capital + np.eye(len(capital))[0] * keys.get("opening_balance", 0)
        unwritten, losses = sums.copy(), keys.get("opening_loss", 0)
        for t, income in enumerate(incomes, 1):
            written = np.zeros(len(sums))
            if t == len(incomes) or not keys["depreciation_years"]:
                written[: t + 1] = unwritten[: t + 1]
            else:
                share = (ends[t] - ends[t - 1]) / keys["depreciation_years"]
                written[:t] = np.minimum(unwritten[:t], share * sums[:t])
            unwritten -= written
            taxable = income - written.sum() - losses
            losses = np.maximum(-taxable, 0)
            yield keys["rate"] * np.maximum(taxable, 0)
