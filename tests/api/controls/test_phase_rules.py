"""The rules on working phases, against their definitions and against enumeration."""

import numpy as np
import pandas as pd
import pytest
from control_case import Section

import pitwise
from pitwise.heuristics.auto.cooling import CoolingSchedule
from pitwise.heuristics.auto.phased import PhasedChain
from pitwise.heuristics.starts.guided import guided_plan
from pitwise.mine import build_case
from pitwise.models.core.plan import Plan
from pitwise.models.solver.deadline import Deadline
from support import decomposed, write_case

pytestmark = pytest.mark.usefixtures("on_one_core")

MINING = {"max": 520}
PHASE_OF = np.array([1, 1, 1, 1, 1, 2, 1, 2, 2])
RULES = [
    {"max_benches_per_year": 1},
    {"min_tonnes": 330},
    {"most_active": 1},
    {"max_benches_per_year": 2, "min_tonnes": 200, "most_active": 1},
]
each_case = pytest.mark.parametrize(
    ("seed", "years"), [(0, (1, 1, 1)), (1, (0.5, 0.5, 1.5)), (2, (2, 0.5, 0.5))]
)


def phased_mine(section, rules):
    keys = section.keys(MINING, phases={"column": "stage"} | rules)
    return pitwise.read(keys, section.blocks(stage=PHASE_OF))


@each_case
@pytest.mark.parametrize("rules", RULES, ids=str)
def test_a_schedule_has_a_violation_exactly_if_it_breaks_a_rule(rules, seed, years):
    section = Section(seed, 3, 3, years)
    schedules = section.schedules()
    schedules = schedules[section.keeps_phase_rules(schedules, PHASE_OF, {})]
    keeps = section.keeps_phase_rules(schedules, PHASE_OF, rules)
    problem = build_case(phased_mine(section, rules)).problem
    found = [not problem.phase_rules.misses(PHASE_OF, period_of).any() for period_of in schedules]
    assert found == keeps.tolist()
    assert 0 < keeps.mean() < 1
    (violation, *_) = problem.phase_rules.violations(PHASE_OF, schedules[~keeps][0])
    assert violation.partition(":")[0].removeprefix("phases.") in rules


@each_case
@pytest.mark.parametrize("rules", RULES, ids=str)
def test_exact_and_auto_equal_enumeration_and_no_bound_is_below_it(rules, seed, years):
    section = Section(seed, 3, 3, years)
    schedules = section.schedules()
    optimum = section.optimum(
        schedules[section.keeps_phase_rules(schedules, PHASE_OF, rules)], MINING
    )
    mine = phased_mine(section, rules)
    for method in ("exact", "auto"):
        result = pitwise.solve(mine, method, iterations=200)
        assert section.keeps_phase_rules(section.periods_in(result)[None], PHASE_OF, rules)
        assert result.objective == pytest.approx(optimum)
        assert result.bound >= optimum - 1e-6
    assert pitwise.bound(mine).bound >= optimum - 1e-6


@pytest.mark.parametrize(
    "rules", [{"max_benches_per_year": 2}, {"min_tonnes": 1e6}, {"most_active": 1}], ids=str
)
def test_annealing_tracks_the_miss_exactly_and_ends_without_one(rules, tmp_path):
    case = write_case(tmp_path, mining="{ max = 3e6 }", n_blocks=1500)
    changes = {"periods": 6, "destinations.mill.tonnes.max": 1.5e6}
    blocks = pitwise.shells(pitwise.read(case, changes=changes)).blocks
    phases = blocks.assign(
        phase=np.select([blocks["factor"] <= 0.5, blocks["factor"] <= 1], [1, 2])
    )
    mine = pitwise.read(case, phases=phases, changes=changes | {"phases": rules})
    problem = build_case(mine).problem
    start = guided_plan(problem, (relaxation := decomposed(problem, Deadline(), 1e-2)).mined_by)
    chain = PhasedChain(problem, start, relaxation.dual_prices, np.random.default_rng(0))
    plan = chain.anneal(CoolingSchedule(), 1000, Deadline())
    index = chain.phases.counted_at[:, 0]
    assert (chain.phases.by_bench == problem.phase_rules.production(index, plan.period_of, 2)).all()
    assert problem.score(Plan(plan.period_of)).feasible
    assert problem.score(plan).objective > 0


def test_a_replan_keeps_a_past_that_broke_a_rule():
    section = Section(0, 3, 3)
    free = pitwise.solve(phased_mine(section, {}), "exact")
    mine = phased_mine(section, {"max_benches_per_year": 1})
    assert not pitwise.evaluate(mine, free).feasible
    assert pitwise.solve(mine, iterations=100, replan=free, keep=1).feasible


@pytest.mark.parametrize("method", ["exact", "auto"])
def test_a_replan_counts_the_benches_that_its_past_began(method):
    section, rules = Section(1, 3, 3, (0.5, 0.5, 1.5)), {"max_benches_per_year": 1}
    mine = phased_mine(section, rules)
    past = pd.DataFrame({"block": range(9), "period": [1, 1, 1, 0, 0, 0, 0, 0, 0]})
    result = pitwise.solve(mine, method, iterations=100, replan=past, keep=1)
    assert result.objective > 0
    assert section.keeps_phase_rules(section.periods_in(result)[None], PHASE_OF, rules)
