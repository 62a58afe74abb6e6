"""Random cases of a few blocks, and their optimum by enumeration, in code that pitwise lacks.

Realisations are independent once the schedule is fixed, since every block is its own cluster. A
complex's shares are tried on a grid, so there the truth may be higher than what this finds.
"""

import itertools

import numpy as np
import pandas as pd
import tomli_w

MODELS = ("targets", "stockpiles", "destinations", "complex")
SHARES = (0.0, 0.5, 1.0)


class RandomCase:
    """Prices and each penalty are drawn, independently, from twelve orders of magnitude."""

    def __init__(self, model, seed):
        self.rng = rng = np.random.default_rng([seed, MODELS.index(model)])
        self.model, self.periods = model, int(rng.integers(1, 4))
        n, realisations = rng.integers(2, 7), rng.integers(1, 3)
        self.z, self.x = np.divmod(rng.choice(9, n, replace=False), 3)
        self.z = np.unique(self.z, return_inverse=True)[1]
        self.size = rng.choice([1.0, 1e3])
        self.tonnes = self.size * rng.integers(8, 17, (n, realisations)) * 10
        self.grade = rng.lognormal(-0.7, 0.8, (n, realisations)).round(4)
        self.probability = rng.dirichlet(np.ones(realisations))
        self.spec = self._spec(money=10.0 ** rng.integers(-6, 7))

    def _limit(self, usual, cost, whole=True):
        """Each side is absent, hard, of an ordinary cost, or of any cost."""
        rng, limit = self.rng, {}
        low, high = np.sort(rng.uniform(0, 1.5 * usual, (2, self.periods)), axis=0)
        low, high = low * (rng.random(self.periods) < 0.6), high * (rng.random(self.periods) < 0.9)
        for side, key, values, chance in (
            ("min", "shortage_cost", np.minimum(low, high), 0.4),
            ("max", "surplus_cost", high, 0.7),
        ):
            if rng.random() < chance:
                limit[side] = (
                    self.size * (values / self.size).round(-1) if whole else values
                ).tolist()
                if (kind := rng.random()) > 0.3:
                    limit[key] = float(cost if kind > 0.7 else 10 ** rng.uniform(-3, 9))
        return limit

    def _spec(self, money):
        rng, rock = self.rng, 1.3 * self.tonnes[:, 0].sum() / self.periods
        mill = {
            "cost": 7 * money,
            "recovery": {"cu": 0.9},
            "tonnes": self._limit(rock / 2, 9 * money),
        }
        heap = {
            "cost": 2 * money,
            "recovery": {"cu": 0.5},
            "tonnes": self._limit(rock / 2, 3 * money),
        }
        if rng.random() < 0.3:
            mill["metal"] = {"cu": self._limit(rock / 300, 900 * money, whole=False)}
        spec = {
            "model": self.model,
            "periods": self.periods,
            "discount_rate": 0.1,
            "risk_discount_rate": float(rng.choice([0.0, 0.1, 0.3])),
            "probabilities": self.probability.tolist(),
            "blocks": {
                "file": "blocks.csv",
                "size": [10 * self.size ** (1 / 3) / 3] * 3,
                "tonnes": "t_{s}",
            },
            "slopes": {"angle": 45, "benches": 2},
            "metals": {"cu": {"grade": "cu_{s}", "unit": "%", "per": "t", "price": 2000 * money}},
            "mining": {"cost": 2.5 * money, "tonnes": self._limit(rock, 5 * money)},
            "destinations": {"mill": mill, "heap": heap},
        }
        handling = {"send_cost": 0.4 * money, "reclaim_cost": 0.6 * money}
        if self.model == "stockpiles":
            mill |= {"tonnes": {"max": round(rock / 3)}, "stockpile": handling}
        if self.model in ("destinations", "complex"):
            spec["destinations"]["dump"] = {}
        if self.model == "complex":
            spec["policy"] = {"clusters_per_material": 50}
            if rng.random() < 0.6:
                mill["grade"] = {"cu": self._limit(0.9, 20 * money, whole=False)}
            if rng.random() < 0.5:
                mill["recovery"]["cu"] = [[g, rng.uniform(0.3, 0.95)] for g in (0.0, 0.6, 1.5)]
            if len(self.x) * self.periods <= 12 and rng.random() < 0.7:
                pile = handling | {"feeds": ["mill"], "tonnes": self._limit(rock / 2, money)}
                spec["stockpiles"] = {"pile": pile}
        return spec

    def write(self, folder):
        step = self.spec["blocks"]["size"][0]
        table = pd.DataFrame({"x": step * self.x, "y": 0.0, "z": step * self.z})
        for s in range(len(self.probability)):
            table[f"t_{s + 1}"], table[f"cu_{s + 1}"] = self.tonnes[:, s], self.grade[:, s]
        table.to_csv(folder / "blocks.csv", index=False)
        (folder / "case.toml").write_text(tomli_w.dumps(self.spec))
        return folder / "case.toml"

    def optimum(self):
        """-inf if no plan is feasible."""
        rise, run = self.z - self.z[:, None], np.abs(self.x - self.x[:, None])
        block, needs = np.nonzero((rise > 0) & (run <= rise))
        plans = _product(range(self.periods + 1), len(self.x))
        plans = plans[(plans[:, block] >= plans[:, needs]).all(axis=1)]
        mined = plans[:, :, None] == np.arange(self.periods)
        values = [
            [self._best_routing(one, s) for s in range(len(self.probability))] for one in mined
        ]
        return (np.array(values) @ self.probability).max()

    def tolerance(self, optimum):
        return 1e-7 * abs(optimum) + 1e-9 * self.spec["mining"]["cost"] * self.size

    def _best_routing(self, mined, s):
        """Arrays are [ways, periods]. `mined` is [blocks, periods]."""
        spec, tonnes = self.spec, self.tonnes[:, s]
        metal, price = tonnes * self.grade[:, s] / 100, spec["metals"]["cu"]["price"]
        nodes = spec["destinations"] | spec.get("stockpiles", {})
        if self.model in ("targets", "stockpiles"):
            pays = [
                metal * d["recovery"]["cu"] * price - d["cost"] * tonnes for d in nodes.values()
            ]
            routes = np.argmax([0 * tonnes, *pays], axis=0)[None] - 1
        else:
            routes = np.zeros((len(nodes) ** mined.sum(), len(tonnes)), int)
            routes[:, mined.any(axis=1)] = _product(range(len(nodes)), mined.sum())
        fed = {
            name: np.array([(routes == d) * amount @ mined for amount in (tonnes, metal)])
            for d, name in enumerate(nodes)
        }
        cash = -spec["mining"]["cost"] * (tonnes @ mined)[None]
        fines = fine((tonnes @ mined)[None], spec["mining"]["tonnes"])
        if pile := nodes.pop("pile", None):
            cash, fines = self._mix(pile, fed, cash, fines)
        for name, node in nodes.items():
            feed, held = fed[name]
            grade = 100 * held / np.where(feed > 0, feed, 1)
            curve = node.get("recovery", {}).get("cu", 0)
            product = held * (np.interp(grade, *np.transpose(curve)) if np.ndim(curve) else curve)
            cash = cash + product * price - node.get("cost", 0) * feed
            fines = fines + fine(product, node.get("metal", {}).get("cu", {}))
            fines = fines + fine(grade, node.get("grade", {}).get("cu", {}), payers=feed)
            if "stockpile" in node:
                ore = routes[0] == 0
                cash = cash + _stocking(node, feed[0], pays[0] @ ore / (tonnes @ ore or 1))
            else:
                fines = fines + fine(feed, node.get("tonnes", {}))
        years = np.arange(1.0, self.periods + 1)
        return (cash @ 1.1**-years - fines @ (1 + spec["risk_discount_rate"]) ** -years).max()

    def _mix(self, pile, fed, cash, fines):
        """Multiply the ways by every choice of the shares reclaimed, and feed those to the mill."""
        shares, ways = _product(SHARES, self.periods - 1), fed["pile"].shape[1]
        for name in fed:
            fed[name] = np.tile(fed[name], (1, len(shares), 1))
        stock, taken = fed["pile"].copy(), np.zeros_like(fed["pile"])
        for t in range(1, self.periods):
            taken[..., t] = np.repeat(shares[:, t - 1], ways) * stock[..., t - 1]
            stock[..., t] += stock[..., t - 1] - taken[..., t]
        fed["mill"] += taken
        handling = pile["send_cost"] * fed["pile"][0] + pile["reclaim_cost"] * taken[0]
        return cash - handling, fines + fine(stock[0], pile["tonnes"])


def _product(choices, count):
    return np.array(list(itertools.product(choices, repeat=count)))


def fine(load, limit, payers=1.0, slack=0.0):
    """A hard limit may be missed by `slack`."""
    cost = np.zeros_like(load)
    for side, key, sign in (("min", "shortage_cost", -1), ("max", "surplus_cost", 1)):
        if side in limit:
            miss = np.maximum(sign * (load - limit[side]), 0) * payers
            cost += limit[key] * miss if key in limit else np.where(miss > slack, np.inf, 0)
    return cost


def _stocking(node, feed, value):
    stock, cash, costs = 0.0, [], node["stockpile"]
    for surplus in feed - node["tonnes"]["max"]:
        sent = max(surplus, 0)
        taken = min(max(-surplus, 0), stock) * (value > costs["reclaim_cost"])
        stock += sent - taken
        cash.append(taken * (value - costs["reclaim_cost"]) - sent * (value + costs["send_cost"]))
    return np.array(cash)
