"""The table of solution methods, and the checks of a user's method, parameters and start.

A method serves certain routings. A routing is the way in which a case's model decides where blocks
are sent. `auto` is this project's default, and `exact` solves the full MIP. The rest are published:

    ts, vnd, nf, dls: Lamghari and Dimitrakopoulos, "Network-flow based algorithms for scheduling
        production in multi-processor open-pit mines accounting for metal uncertainty".
    hh1, hh2, hh3: Lamghari and Dimitrakopoulos (2016), on hyper-heuristics for mineral value
        chains.
    alns: Les Cahiers du GERAD G-2015-93, on adaptive large neighbourhood search for mineral supply
        chains.
    sa, ans: A thesis on adaptive neighbourhood choice in simulated annealing, for the mining
        complex model of Goodfellow and Dimitrakopoulos (2016).

A start is a named heuristic that builds the first plan. "lp" rounds the LP relaxation, "rh" mines
exposed blocks at random, and "empty" mines only what must be mined. "mip+mcfp" goes period by
period, and chooses the blocks by a MIP and their destinations by a minimum-cost flow.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pitwise.data.errors import InputError
from pitwise.data.schema.presets import PRESETS, Routing
from pitwise.data.schema.validation import describe_first_fault
from pitwise.heuristics.alns.method import AlnsParameters, alns
from pitwise.heuristics.auto.method import auto
from pitwise.heuristics.auto.parameters import AutoParameters
from pitwise.heuristics.complex import annealing
from pitwise.heuristics.core.parameters import Parameters
from pitwise.heuristics.core.search import Search
from pitwise.heuristics.exact import exact
from pitwise.heuristics.hyper import selection
from pitwise.heuristics.hyper.method import hyper_heuristic
from pitwise.heuristics.hyper.parameters import (
    AdaptiveParameters,
    ChoiceParameters,
    TabuRankParameters,
)
from pitwise.heuristics.local import descent, network_flow, tabu
from pitwise.heuristics.starts.table import GENERAL_STARTS, STARTS
from pitwise.models.base.model import Source
from pitwise.models.core.plan import Plan

FIXED_ROUTINGS = frozenset(routing for routing in Routing if routing.is_fixed)
"""The routings in which destinations follow from a rule, so that a search decides periods alone."""
FREE_ROUTINGS = frozenset([Routing.FREE, Routing.FREE_WITH_STOCKPILES])
"""The routings in which the search chooses each block's destination in each realisation."""
CLUSTER_ROUTINGS = frozenset([Routing.BY_CLUSTER])
"""The routing of a mining complex, in which the search sends clusters of similar blocks."""
ANY_ROUTING = frozenset(Routing)


@dataclass(frozen=True)
class Method:
    """A solution method, with what a run must know in order to prepare for it."""

    summary: str
    """The line that describes the method in the listing of `pitwise methods`."""
    run: Callable[[Search[Any], Plan, Any], None]
    """The search itself. It takes a starting plan and the parameters, and offers the plans that it
    finds to the `Search`, which keeps the best."""
    routings: frozenset[Routing]
    """The routings that the method can solve."""
    default_start: str
    """The name of the method's default start."""
    parameters: type[Parameters] = Parameters
    """The class that lists and validates the method's parameters."""
    is_published: bool = True
    """Whether the method follows a paper. It then searches the whole block model, from a start that
    is first made feasible. Other methods search only the blocks that a best plan may need."""
    seeks_mineable_plan: bool = False
    """Whether the method seeks the best mineable plan by any means. It then penalises narrow
    workings and may tighten the bound. It also takes the run's first, rough plan, or a plan that
    uses no stockpiles, if that beats its own."""
    uses_dual_prices: bool = True
    """Whether the method uses the LP's dual prices. If not, it need not wait for the LP."""
    bound_kind: str | None = None
    """The name of the method's own bound, if it solves the full MIP and so proves one."""

    @property
    def models(self) -> list[str]:
        """The values of a case's `model` that the method can solve, under all of their routings."""
        return [name for name, preset in PRESETS.items() if preset.routings <= self.routings]


METHODS = {
    "auto": Method(
        "Annealing, repair and polish",
        auto,
        ANY_ROUTING,
        "lp",
        AutoParameters,
        is_published=False,
        seeks_mineable_plan=True,
    ),
    "exact": Method(
        "The full model in HiGHS",
        exact,
        FIXED_ROUTINGS | FREE_ROUTINGS,
        "lp",
        is_published=False,
        bound_kind="branch and bound",
    ),
    "ts": Method(
        "Tabu search",
        tabu.tabu_search,
        FIXED_ROUTINGS,
        "rh",
        tabu.TabuParameters,
        uses_dual_prices=False,
    ),
    "vnd": Method(
        "Variable neighbourhood descent",
        descent.variable_neighbourhood_descent,
        FIXED_ROUTINGS,
        "rh",
        uses_dual_prices=False,
    ),
    "nf": Method(
        "Longest paths of cones",
        network_flow.network_flow,
        FIXED_ROUTINGS,
        "rh",
        network_flow.FlowParameters,
        uses_dual_prices=False,
    ),
    "dls": Method(
        "NF alternating with VND",
        network_flow.diversified_local_search,
        FIXED_ROUTINGS,
        "rh",
        network_flow.DiversifiedParameters,
        uses_dual_prices=False,
    ),
    "hh1": Method(
        "Hyper-heuristic: ranks and a tabu list",
        partial(hyper_heuristic, selection.TabuRank),
        ANY_ROUTING,
        "rh",
        TabuRankParameters,
    ),
    "hh2": Method(
        "Hyper-heuristic: a choice function",
        partial(hyper_heuristic, selection.ChoiceFunction),
        ANY_ROUTING,
        "rh",
        ChoiceParameters,
    ),
    "hh3": Method(
        "Hyper-heuristic: an adaptive roulette",
        partial(hyper_heuristic, selection.AdaptiveRoulette),
        ANY_ROUTING,
        "rh",
        AdaptiveParameters,
    ),
    "alns": Method("Destroy and repair", alns, FREE_ROUTINGS, "mip+mcfp", AlnsParameters),
    "sa": Method(
        "Annealing with fixed neighbourhood chances",
        annealing.annealing,
        CLUSTER_ROUTINGS,
        "lp",
        annealing.SaParameters,
    ),
    "ans": Method(
        "Annealing with adaptive chances",
        annealing.annealing,
        CLUSTER_ROUTINGS,
        "lp",
        annealing.AnsParameters,
    ),
}


def method_for(name: str, source: Source) -> Method:
    """The method of this name. It is refused if it is unknown, or does not fit the case."""
    fitting = [other for other, method in METHODS.items() if source.routing in method.routings]
    if name not in fitting:
        fault = f"does not fit the {source.model} model" if name in METHODS else "is unknown"
        raise InputError(f"method {name!r} {fault}; this case takes {', '.join(fitting)}")
    return METHODS[name]


def parameters_for(name: str, given: Mapping[str, object]) -> Parameters:
    """The named method's validated parameters, with defaults for those that are not `given`."""
    parameter_class = METHODS[name].parameters
    if given and not parameter_class.model_fields:
        raise InputError(f"method {name!r} has no parameters, so not {next(iter(given))!r}")
    try:
        return parameter_class.model_validate(_grouped(given))
    except ValidationError as error:
        raise InputError(f"parameters of {name}: {describe_first_fault(error)}") from None


def _grouped(given: Mapping[str, object]) -> dict[str, Any]:
    """The parameters, with each dotted name, such as `proof.cut_rounds`, put into its group."""
    grouped: dict[str, Any] = {name: value for name, value in given.items() if "." not in name}
    for name, value in given.items():
        group, dot, member = name.partition(".")
        if dot and isinstance(members := grouped.get(group, {}), Mapping):
            grouped[group] = {**members, member: value}
        elif dot:
            raise InputError(f"parameter {group!r} is given both as one value and as a group")
    return grouped


def is_start_name(init: object, source: Source) -> bool:
    """Whether `init` is the name of a starting heuristic, and not a schedule.

    A string is refused if it names neither a start that fits the case nor an existing path.
    """
    if not isinstance(init, str):
        return False
    starts = STARTS if source.routing in FREE_ROUTINGS else GENERAL_STARTS
    if init in starts:
        return True
    if Path(init).exists():
        return False
    raise InputError(
        f"init {init!r} is neither a schedule nor a start of the {source.model} model: "
        f"{', '.join(starts)}"
    )
