"""The parameters of the hyper-heuristics HH1, HH2 and HH3, whose rules are in `selection.py`.

Some parameters concern the main loop, and apply only "with routing", which means where a plan
decides destinations as well as periods.
"""

from pydantic import Field

from pitwise.heuristics.core.parameters import Parameters, require_ordered

OVERHEAD_DESCRIPTION = "Each call's time is increased by this many evaluations of a whole plan."


class HyperParameters(Parameters):
    """The parameters that all three hyper-heuristics have."""

    base_iterations: int = Field(
        1000, ge=0, description="A run has this many iterations, plus some for each block."
    )
    iterations_per_block: float = Field(
        0.25, ge=0, description="A run has this many further iterations for each block."
    )
    # A run's budget is counted in calls, but scores reward the gain per unit of time. Without an
    # overhead, cheap moves of single blocks would crowd out the moves of whole cones of blocks.
    overhead: float = Field(0.05, ge=0, description=OVERHEAD_DESCRIPTION)
    max_cone: int | None = Field(
        None,
        ge=0,
        description="Cones of more blocks than this are left out. The default is 100 with routing, "
        "and otherwise 0, which sets no limit.",
    )
    sample: int | None = Field(
        None,
        ge=0,
        description="A call evaluates about this many of its moves. The default is 600 with "
        "routing, and otherwise 0, which means all.",
    )
    lenient: float = Field(
        0.8,
        ge=0,
        le=1,
        description="With routing, dual prices replace the limits at destinations for this first "
        "share of the run.",
    )


class TabuListParameters(HyperParameters):
    """The parameters of the methods that keep a tabu list of heuristics, HH1 and HH3."""

    tenure_min: float = Field(
        0.5,
        ge=0,
        description="The shortest tabu tenure is this multiple of the number of heuristics.",
    )
    tenure_max: float = Field(
        1.0,
        ge=0,
        description="The longest tabu tenure is this multiple of the number of heuristics.",
    )

    _tenures = require_ordered("tenure_min", "tenure_max")


class TabuRankParameters(TabuListParameters):
    """The parameters of HH1."""

    refined: bool = Field(
        True,
        description="If false, the method is that of Burke and others, without a first stage, and "
        "with a first-in-first-out tabu list that any loss empties.",
    )


class ChoiceParameters(HyperParameters):
    """The parameters of HH2. `ChoiceFunction` defines phi, delta, f1 and f2."""

    overhead: float = Field(1.0, ge=0, description=OVERHEAD_DESCRIPTION)
    phi_max: float = Field(
        0.9,
        gt=0,
        lt=1,
        description="An improvement sets phi, the weight of past performance, to this value.",
    )
    delta_min: float = Field(
        0.1,
        gt=0,
        lt=1,
        description="An improvement sets delta, the weight of idle time, to this value.",
    )
    kappa: float = Field(
        0.1,
        ge=0,
        lt=1,
        description="A call that does not improve lowers phi and raises delta by this step.",
    )
    refined: bool = Field(
        True,
        description="If false, the method is that of Drake and others, without a first stage, and "
        "with measures that are not normalised.",
    )
    # With the present range alone, a heuristic that keeps improving a little shuts out the rest.
    range_memory: float = Field(
        0.998,
        ge=0,
        le=1,
        description="The range that normalises past performance (f1 and f2) keeps this share of "
        "its size from one iteration to the next.",
    )


class AdaptiveParameters(TabuListParameters):
    """The parameters of HH3."""

    alpha: float = Field(
        0.7, ge=0, le=1, description="The latest segment has this weight in a heuristic's score."
    )
    beta: float = Field(
        0.5, ge=0, le=1, description="Success has this weight against failure at the start."
    )
    segment: int = Field(
        100, ge=1, description="The scores are updated after each segment of this many iterations."
    )
    # Without a floor, a heuristic that scores zero in its first call would never be tried again.
    floor: float = Field(
        0.01,
        ge=0,
        le=1,
        description="A heuristic whose last call did no harm is drawn as if it had at least this "
        "share of the best score.",
    )
