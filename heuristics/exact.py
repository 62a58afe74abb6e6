"""The exact method: the full Pyomo model, by branch and bound in HiGHS."""

from pitwise.heuristics.parameters import Parameters
from pitwise.heuristics.search import Search
from pitwise.models.problem import Plan


def exact(search: Search, start: Plan, _: Parameters) -> None:
    """An iteration is a node of the tree."""
    from pitwise.models.extensive import ExtensiveForm

    search.findings.stage = "branch and bound"
    nodes = {} if search.iterations is None else {"mip_max_nodes": search.iterations}
    bound = ExtensiveForm(search.problem).solve(
        search.deadline,
        search.offer,
        search.findings.plan,
        mip_rel_gap=1e-9,
        random_seed=int(search.rng.integers(2**31)),
        **nodes,
    )
    search.findings.record_bound(bound, search.deadline.elapsed)
