"""The bound of any problem."""

from collections.abc import Callable
from dataclasses import replace

from pitwise.data.arrays import Ints
from pitwise.models.bounds.decomposition import decompose
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.deadline import Deadline
from pitwise.models.problem import Problem

COMPLEX_TOLERANCE = 3e-4
"""The relaxation of a complex is looser than this by far."""


def relax(
    problem: Problem,
    candidates: Ints,
    deadline: Deadline,
    tolerance: float,
    on_bound: Callable[[float], None] = lambda bound: None,
) -> Relaxation:
    """Decompose on the candidate blocks, and give the result for all of them."""
    core = problem.linear.among(candidates)
    if not isinstance(problem, ComplexProblem):
        return decompose(core, deadline, tolerance, on_bound).widen(candidates, problem.n_blocks)

    from pitwise.models.bounds.reclaiming import tighten

    found = decompose(core, deadline.share(0.75), COMPLEX_TOLERANCE, on_bound)
    bounds = [found.bound]
    tighten(problem, found.prices, deadline, bounds.append)
    on_bound(min(bounds))
    return replace(found, bound=min(bounds)).widen(candidates, problem.n_blocks)
