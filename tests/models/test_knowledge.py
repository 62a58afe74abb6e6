"""No routing uses more of a realisation than it declares.

Two realisations agree in the first period's blocks and differ in the later ones. A decision of the
first period that knows nothing of the future must then be the same in both.
"""

import numpy as np
import pandas as pd
import pytest

import pitwise
from pitwise.data.network.accounts import TONNES, Account, Flow
from pitwise.data.schema.presets import Knowledge, Routing
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.mine import build_case

pytestmark = pytest.mark.filterwarnings("ignore::pitwise.data.errors.PitwiseWarning")

HANDLING = {"send_cost": 0.1, "reclaim_cost": 0.1}
BLOCKS_A_PERIOD, PERIODS = 6, 3


def case_with(routing, grades):
    mill = {"cost": 5, "recovery": {"cu": 1}, "tonnes": {"max": 300}}
    keys = {
        "periods": PERIODS,
        "discount_rate": 0.1,
        "blocks": {"size": [1, 1, 1]},
        "slopes": {"angle": 45, "benches": 1},
        "metals": {"cu": {"grade": "cu_{s}", "unit": "%", "price": 2000, "per": "t"}},
        "mining": {"cost": 1},
        "destinations": {"mill": mill, "dump": {}},
    }
    piles = {"stockpiles": {"low": HANDLING | {"feeds": ["mill"]}}}
    keys |= {
        Routing.BEST_VALUE: {"model": "targets"},
        Routing.OVERFLOW: {
            "model": "stockpiles",
            "destinations": {"mill": mill | {"stockpile": HANDLING}},
        },
        Routing.FREE: {"model": "destinations"},
        Routing.FREE_WITH_STOCKPILES: {"model": "destinations"} | piles,
        Routing.BY_CLUSTER: {"model": "complex"} | piles,
        Routing.CUTOFFS: {"model": "destinations", "routing": "cutoffs"} | piles,
    }[routing]
    table = pd.DataFrame({"x": range(len(grades)), "y": 0, "z": 0, "tonnes": 100})
    return build_case(pitwise.read(keys, table.assign(cu_1=grades[:, 0], cu_2=grades[:, 1]))).model


def differing_decisions(routing, shared_blocks):
    """Whether the shared blocks' destinations ever differ, and whether their periods' feeds do."""
    destinations_differ = feeds_differ = False
    period_of = np.repeat(np.arange(PERIODS, dtype=np.int32), BLOCKS_A_PERIOD)
    for seed in range(6):
        grades = np.random.default_rng(seed).lognormal(-1, 0.6, (len(period_of), 1)).repeat(2, 1)
        grades[shared_blocks:] *= [0.1, 5]
        model = case_with(routing, grades)
        assert model.problem.routing == routing
        plan = routing_solver_for(model.problem).route_schedule(period_of)
        first, second = model.routes(plan).sent_to[:shared_blocks].T
        feed = model.ledger(plan).total(Account(TONNES, Flow.FEED, "mill"))
        destinations_differ |= (first != second).any()
        feeds_differ |= not np.allclose(*feed[: shared_blocks // BLOCKS_A_PERIOD].T)
    return destinations_differ, feeds_differ


@pytest.mark.parametrize("routing", Routing)
def test_only_a_routing_that_knows_the_future_reacts_to_later_periods(routing):
    destinations_differ, feeds_differ = differing_decisions(routing, 2 * BLOCKS_A_PERIOD)
    assert destinations_differ == (routing.for_blocks == Knowledge.FUTURE)
    assert not feeds_differ or routing.knowledge == Knowledge.FUTURE


@pytest.mark.parametrize("routing", Routing)
def test_only_a_routing_that_knows_the_period_reacts_to_its_other_blocks(routing):
    destinations_differ, _ = differing_decisions(routing, BLOCKS_A_PERIOD // 2)
    assert destinations_differ == (routing.for_blocks >= Knowledge.PERIOD)
