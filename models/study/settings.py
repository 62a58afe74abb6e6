"""The tuning settings of the choice of a strategy, which is a mine's life and its purchases."""

from pydantic import Field

from pitwise.data.schema.validation import Section


class StrategySettings(Section):
    """How a run bounds the strategies, and shares its effort among them."""

    tolerance: float = Field(
        default=5e-4,
        gt=0,
        lt=1,
        description="The LP of a life and its purchases is solved to within this share of the "
        "mine's value before fixed costs and capital.",
    )
    rough_tolerance: float = Field(
        default=0.01,
        gt=0,
        lt=1,
        description="The first LP, which only suggests a life, is solved to within this share.",
    )
    bound_share: float = Field(
        default=0.4,
        gt=0,
        le=1,
        description="Bounding the lives and purchases takes at most this share of the time before "
        "the first search.",
    )
    search_share: float = Field(
        default=0.8,
        gt=0,
        le=1,
        description="If that bounding is unfinished, the search of the best strategy takes this "
        "share of the time that is left.",
    )
    base_lps: int = Field(
        default=60,
        ge=1,
        description="Without a time limit, a run may solve this many LPs, and five more for each "
        "strategy that it tries. It never solves more than one for each life and each iteration.",
    )
    trial_work: int = Field(
        default=1_000_000,
        ge=0,
        description="Strategies get short trial searches until their blocks times periods times "
        "realisations add up to this number. A larger mine is searched at its LP's best strategy.",
    )
    max_trials: int = Field(
        default=40, ge=0, description="At most this many strategies get a trial search."
    )
    trial_passes: int = Field(
        default=1000, ge=1, description="A trial search makes this many annealing passes."
    )
    trial_share: float = Field(
        default=0.5,
        gt=0,
        le=1,
        description="The trial searches take at most this share of the time that is left.",
    )
