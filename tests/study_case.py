"""A small synthetic study with every key, for the tests of commands and reports."""

import numpy as np

from pitwise.data.synthesis.deposit import synthetic_deposit

STUDY = """
model = "destinations"
periods = 5
discount_rate = 0.1
currency = "A$"
fixed_cost = 5e5
capital = [9e5, 2e5, 3e4, 3e4]
blocks = { file = "blocks.csv", size = [20, 20, 15], tonnes = "tonnes", category = "class" }
slopes = { angle = 45, benches = 4 }
metals.cu = { grade = "cu_{s}", unit = "%", price = 5.5, per = "lb" }
mining = { cost = 2.0, tonnes = { max = 3e5 }, dilution = 0.05, ore_loss = 0.02 }
destinations.mill = { cost = 12.0, recovery = { cu = 0.9 }, tonnes = { max = 2e5 } }
destinations.dump = {}
calendar = { start = 2028, years = [0.5, 0.5, 1], discounting = "middle" }
life = { closure_cost = 1e6, salvage = 3e5, aftercare = [1e5, 5e4], working_capital = 5e5 }
tax = { rate = 0.3, depreciation_years = 2.5, opening_loss = 2e5, opening_balance = 1e6 }
reserves = { proven = ["Measured"], probable = ["Indicated"] }
purchases."=truck" = { cost = 2e5, adds = { mining = 1.5e5 }, most = 2 }
options.dearer = { extra_capital = [1e6, 0, 0, 0, 0, 0] }
"""
PILE = """
[stockpiles.low]
feeds = ["mill"]
send_cost = 0.4
reclaim_cost = 0.6
opening = { tonnes = 2e4, cu = 0.5 }
"""
QUICK = {"iterations": 30, "parameters": {"strategy.max_trials": 0, "strategy.base_lps": 8}}
"""Arguments of `solve` that keep a run short."""


def write_study(folder, text=STUDY):
    table = synthetic_deposit(80, 3, seed=2)
    table["class"] = np.resize(["Measured", "indicated", "Indicated", "Inferred"], len(table))
    table["kriged"] = table.filter(like="cu_").mean(axis=1)
    folder.mkdir(parents=True, exist_ok=True)
    table.to_csv(folder / "blocks.csv", index=False)
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"
