"""What passes through each node of a complex."""

from collections.abc import Iterator

from pitwise.data.case import Case
from pitwise.models.complex.network import TONNES
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.problem import Plan
from pitwise.models.resources import Limit
from pitwise.reports.profile import Profile, cut_off, tonnage


def node_profiles(
    case: Case, problem: ComplexProblem, plan: Plan, limits: dict[str, Limit]
) -> Iterator[Profile]:
    traced, sent_to = problem.trace(plan), problem.destination_of(plan)
    for name, node in case.spec.nodes.items():
        v = problem.nodes.index(name)
        held, stores = traced.held[:, v], problem.network.stores[v]
        tonnes, grades = held[:, TONNES].round(6), problem.network.grades(held)
        yield tonnage(
            case, name, "stock" if stores else "tonnes", tonnes, limits.get(f"{name} tonnes")
        )
        for m, (metal, spec) in enumerate(case.spec.metals.items()):
            recovered = problem.network.curve_recovery[v, m].any()
            if stores or recovered or metal in node.grade:
                yield Profile(
                    name,
                    f"{metal} grade",
                    spec.unit,
                    grades[:, m],
                    limits.get(f"{name} {metal} grade"),
                )
            if recovered and node.accepts != ():
                yield cut_off(case, plan, name, metal, sent_to == v)
            if recovered or metal in node.metal:
                amount = (held if stores else traced.product[:, v])[:, 1 + m]
                yield Profile(name, metal, spec.per, amount, limits.get(f"{name} {metal}"))
