"""The starts by name."""

from collections.abc import Callable

from pitwise.heuristics.search import Search
from pitwise.heuristics.starts import constructive
from pitwise.heuristics.starts.guided import guided_plan
from pitwise.models.problem import Plan

STARTS: dict[str, Callable[[Search], Plan]] = {
    "lp": lambda search: guided_plan(search.problem, search.relaxation.mined_by),
    "rh": constructive.random_start,
    "lah": constructive.look_ahead_start,
    "bc": constructive.branch_and_cut_start,
    "empty": lambda search: search.problem.empty_plan(),
}
