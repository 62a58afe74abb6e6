"""The exact method: the full Pyomo model, by branch and bound in HiGHS."""

from pitwise.heuristics.parameters import Parameters
from pitwise.heuristics.search import Search
from pitwise.models.problem import Plan


def exact(search: Search, start: Plan, _: Parameters) -> None:
    """An iteration is a node of the tree."""
    from pitwise.models.extensive import ExtensiveForm

    search.findings.stage = "branch and bound"
    model, seed = ExtensiveForm(search.problem), int(search.rng.integers(2**31))
    bound = model.solve(
        search.deadline,
        search.offer,
        search.findings.plan,
        gap=1e-9,
        nodes=search.iterations,
        seed=seed,
    )
    search.findings.record_bound(bound, search.deadline.elapsed)
