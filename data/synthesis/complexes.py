"""Synthetic complexes: the three deposits of the thesis, by its Tables 1 to 6, and two mines."""

from pitwise.data.synthesis.copper_gold import PROCESSORS, copper_gold_deposit
from pitwise.data.synthesis.deposit import OUTCROP, synthetic_deposit
from pitwise.data.synthesis.draft import Settings, Size, SyntheticCase, common_settings

COPPER = {"cu": {"grade": "cu_{s}", "unit": "%", "price": 2.0, "selling_cost": 0.43, "per": "lb"}}
GOLD = {"au": {"grade": "au_{s}", "unit": "g/t", "price": 42.86, "selling_cost": 0.29, "per": "g"}}


def soft(most: float, cost: float = 10) -> Settings:
    return {"max": round(most), "surplus_cost": cost}


def copper_gold_complex(size: Size, seed: int) -> SyntheticCase:
    """The thesis does not give its recovery curves. These end at the fixed ones of G-2015-93."""
    table, settings = copper_gold_deposit("complex", size, seed)
    destinations = dict(PROCESSORS)
    for name, least, most, shortage_cost, surplus_cost, curve in (
        ("sulphide_mill", 2.8e6, 3e6, 50, 50, [[0.0, 0.7], [0.5, 0.88], [1.2, 0.93]]),
        ("sulphide_heap", 7.8e6, 8e6, 10, 25, [[0.0, 0.55], [0.8, 0.7]]),
    ):
        demand = [least * (t < size.periods / 2) for t in range(size.periods)]
        destinations[name] = PROCESSORS[name] | {
            "recovery": PROCESSORS[name]["recovery"] | {"cu": curve},
            "tonnes": {"min": demand, "shortage_cost": shortage_cost} | soft(most, surplus_cost),
        }
    stock = _stockpile("sulphide_mill", 0.43, soft(1e6, 20)) | {"accepts": ["SH"]}
    settings |= {"discount_rate": 0.07, "risk_discount_rate": 0.1, "destinations": destinations}
    return SyntheticCase(settings | {"stockpiles": {"mill_stock": stock}}, {"blocks.csv": table})


def single_element(metal: str, size: Size, seed: int) -> SyntheticCase:
    """A plant and a leach pad, each with a stockpile. Capacities scale with the rock a period."""
    table = synthetic_deposit(size.blocks, size.realisations, seed, erosion=OUTCROP)
    rock = table["tonnes"].sum() / size.periods
    if metal == "cu":
        costs, send_cost, tonnes = (3.21, 12.86), 0.43, (20.9, 2.0, 3.6, 1.1391, 0.6291)
    else:
        costs, send_cost, tonnes = (8.57, 21.43), 0.36, (21.6, 0.2, 3.3, 0.0698, 0.9363)
        table[table.columns[4:]] = (2.5 * table[table.columns[4:]]).round(2)
        table.columns = table.columns.str.replace("cu_", "au_")
    mining, leach, plant, leach_stock, plant_stock = (soft(rock * t / tonnes[0]) for t in tonnes)
    economics = {
        "metals": COPPER if metal == "cu" else GOLD,
        "mining": {"cost": 1.0, "tonnes": mining, "transport": {"leach": 0.43, "plant": 0.43}},
        "destinations": {
            "leach": {"cost": costs[0], "recovery": {metal: 0.55}, "tonnes": leach},
            "plant": {"cost": costs[1], "recovery": {metal: 0.9}, "tonnes": plant},
            "waste": {},
        },
        "stockpiles": {
            "leach_stock": _stockpile("leach", send_cost, leach_stock),
            "plant_stock": _stockpile("plant", send_cost, plant_stock),
        },
    }
    return SyntheticCase(common_settings("complex", size) | economics, {"blocks.csv": table})


def two_mines(size: Size, seed: int) -> SyntheticCase:
    """Two pits blend into one mill, whose concentrate goes to a smelter that limits arsenic."""
    settings, tables, mines = common_settings("complex", size), {}, {}
    blocks, slopes = settings.pop("blocks"), settings.pop("slopes")
    north = max(size.blocks * 3 // 5, 1)
    for i, (name, count, arsenic, haul) in enumerate(
        (("north", north, 40, 0.3), ("south", max(size.blocks - north, 1), 400, 1.2))
    ):
        table = synthetic_deposit(count, size.realisations, seed + i, erosion=OUTCROP)
        table["y"] -= i * 1.2 * (table["y"].max() + 20) // 20 * 20
        tables[f"{name}.csv"] = table.assign(
            arsenic=(arsenic * table.filter(like="cu_").mean(axis=1)).round()
        )
        capacity = soft(1.1 * table["tonnes"].sum() / size.periods)
        mining = {"cost": 1.8, "tonnes": capacity, "transport": {"mill": haul, "stock": haul}}
        mines[name] = {
            "blocks": blocks | {"file": f"{name}.csv"},
            "slopes": slopes,
            "mining": mining,
        }
    feed = 0.25 * sum(table["tonnes"].sum() for table in tables.values()) / size.periods
    mill = {"cost": 9.0, "recovery": {"cu": [[0.0, 0.7], [0.6, 0.9]], "as": 0.5}, "mass_pull": 0.03}
    smelter = {"accepts": [], "cost": 90.0, "recovery": {"cu": 0.97}}
    economics = {
        "metals": {
            "cu": COPPER["cu"] | {"price": 3.5, "selling_cost": 0.1},
            "as": {"grade": "arsenic", "unit": "ppm", "price": 0, "per": "kg"},
        },
        "mines": mines,
        "destinations": {
            "mill": mill
            | {"tonnes": soft(feed, 30), "feeds": ["smelter"], "transport": {"smelter": 40}},
            "smelter": smelter | {"grade": {"as": soft(1500, 0.2)}},
            "waste": {},
        },
        "stockpiles": {"stock": _stockpile("mill", 0.4, soft(feed / 2))},
    }
    return SyntheticCase(settings | economics, tables)


def _stockpile(feeds: str, send_cost: float, tonnes: Settings) -> Settings:
    return {"feeds": [feeds], "send_cost": send_cost, "reclaim_cost": 0.64, "tonnes": tonnes}
