"""The charge on unworkable blocks, which ranks plans and stays out of their objective."""

from collections.abc import Callable

from pitwise.data.kernels.arrays import Floats
from pitwise.heuristics.auto.cooling import cost_of_waiting
from pitwise.models.core.plan import Plan
from pitwise.models.core.problem import Problem


def width_charge(problem: Problem) -> Floats:
    """[N] What each block costs the search if it is mined and not workable."""
    weight = problem.benches.weight if problem.benches else 0.0
    return weight * cost_of_waiting(problem)[0] * problem.tonnes / (problem.tonnes.mean() or 1)


def steering(problem: Problem) -> Callable[[Plan], float]:
    """A plan's whole charge for its unworkable blocks."""
    benches, charge = problem.benches, width_charge(problem)
    if benches is None or not benches.weight:
        return lambda plan: 0.0

    def total(plan: Plan) -> float:
        return float(
            charge[(plan.period_of < problem.periods) & ~benches.workable(plan.period_of)].sum()
        )

    return total
