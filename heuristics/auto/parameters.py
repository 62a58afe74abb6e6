"""The tuning settings of `auto`, the default method.

The method alternates turns of search with turns of the proof, which tightens the bound. A turn of
search is made of rounds. In a round, several chains each make one annealing run, and a run is a
number of passes, each of which tries every move once. A MIP then polishes the incumbent, which is
the best feasible plan so far.

A user changes a setting by its group and name, as in `--param proof.cut_rounds=0`.
"""

from typing import Annotated

from pydantic import BeforeValidator, Field, PositiveInt

from pitwise.data.schema.validation import Section
from pitwise.heuristics.core.parameters import (
    FullModelSettings,
    Parameters,
    StageSettings,
    require_ordered,
)
from pitwise.models.proof.settings import ProofSettings
from pitwise.models.study.settings import StrategySettings

CHAINS = 2
"""The default number of annealing runs that are made side by side."""

Sizes = Annotated[
    tuple[PositiveInt, ...],
    BeforeValidator(lambda sizes: sizes.split(",") if isinstance(sizes, str) else sizes),
]
"""Whole numbers, which a command line separates by commas."""


class TurnSettings(Section):
    """How the search and the proof share the budget."""

    untimed_passes: int = Field(
        default=40_000,
        ge=1,
        description="A run with no limit on time or iterations makes this many passes.",
    )
    passes_per_proof_step: int = Field(
        default=100,
        ge=1,
        description="In a run of a fixed length, the proof gets one step on one period for every "
        "so many passes.",
    )
    min_proof_steps: int = Field(
        default=10,
        ge=0,
        description="A run that would give the proof fewer steps than this gives it none.",
    )
    first_proof_share: float = Field(
        default=0.12,
        gt=0,
        le=1,
        description="Each early turn of the proof takes this share of the time that is left.",
    )
    early_proof_until: float = Field(
        default=0.75,
        ge=0,
        le=1,
        description="The search begins at the latest after the turn in which this share of the "
        "time limit has passed.",
    )
    quick_gain_of_bound: float = Field(
        default=0.0005,
        ge=0,
        description="The proof gets another early turn if its last one lowered the bound by this "
        "share of the bound.",
    )
    quick_gain_of_gap: float = Field(
        default=0.25,
        ge=0,
        description="The proof also gets another early turn if its last one lowered the bound by "
        "this share of the remaining gap.",
    )
    wide_gap: float = Field(
        default=0.01,
        ge=0,
        description="A gap above this share of the bound is wide. A proof that has barely begun "
        "on a wide gap gets another early turn.",
    )
    first_search_share: float = Field(
        default=0.9,
        gt=0,
        le=1,
        description="The search's first turn takes at most this share of the time that is left, "
        "if the proof is to get another turn.",
    )
    max_first_passes: int = Field(
        default=150_000,
        ge=1,
        description="The search's first turn makes at most this many passes.",
    )
    short_turn_passes: int = Field(
        default=3000,
        ge=1,
        description="The shortest turn of the search has this many passes. A run that stops at a "
        "given gap begins with such a turn.",
    )
    second_turn_gain: float = Field(
        default=0.1,
        ge=0,
        description="The search's second turn is expected to gain at this share of the first "
        "turn's rate.",
    )
    later_proof_share: float = Field(
        default=0.5,
        gt=0,
        description="A later turn of the proof lasts this share of the time that has passed.",
    )
    stall: float = Field(
        default=0.005,
        ge=0,
        description="The search has stalled when a turn that doubles its work closes less than "
        "this share of the gap.",
    )


class RoundSettings(Section):
    """How a turn of the search divides its passes among rounds of annealing."""

    probe_share: float = Field(
        default=0.02,
        gt=0,
        le=1,
        description="The first round, which gives a plan and measures the speed, takes this share "
        "of the budget.",
    )
    exploring_rounds: int = Field(
        default=20,
        ge=1,
        description="An exploring run has the turn's passes divided by this number.",
    )
    max_exploring_passes: int = Field(
        default=8000, ge=1, description="An exploring run has at most this many passes."
    )
    min_proof_gain: float = Field(
        default=0.02,
        ge=0,
        description="Runs start from the proof's best leaves whenever the proof has closed this "
        "share of the gap.",
    )
    leaf_share: float = Field(
        default=0.25,
        gt=0,
        le=0.5,
        description="The runs from the proof's leaves take at most this share of a turn's passes.",
    )
    long_refining_passes: int = Field(
        default=10_000,
        ge=0,
        description="With fewer passes than this left, half of the refining runs are quenches.",
    )
    large_loss: float = Field(
        default=0.001,
        ge=0,
        description="A temperature is given up if its run ends below the incumbent by this share "
        "of the objective, and by the whole gap.",
    )
    recombined_plans: int = Field(
        default=4, ge=1, description="A MIP recombines the plans after every so many runs."
    )
    recombining_restart_probability: float = Field(
        default=0.25,
        ge=0,
        le=1,
        description="Where plans are recombined, a run starts afresh with this probability.",
    )
    recombining_share: float = Field(
        default=0.3,
        gt=0,
        le=1,
        description="A recombination between rounds takes at most this share of the time left.",
    )
    finishing_share: float = Field(
        default=0.7,
        gt=0,
        le=1,
        description="The last recombination and the last rerouting of a turn each take at most "
        "this share of the time left.",
    )
    polish_share: float = Field(
        default=0.03,
        ge=0,
        lt=1,
        description="This share of a turn's time is kept for the polish.",
    )


class CoolingSettings(Section):
    """The ranges from which the cooling schedule of an exploring run is drawn.

    Temperatures and rho are in units of what a typical block loses by waiting for one period. Rho
    is the weight of the quadratic term in the augmented Lagrangian of the limits.
    """

    min_temperature: float = Field(
        default=0.02, gt=0, description="An exploring run starts at this temperature or above."
    )
    max_temperature: float = Field(
        default=1.0, gt=0, description="An exploring run starts at this temperature or below."
    )
    safe_temperature: float = Field(
        default=0.15,
        gt=0,
        description="A starting temperature up to this one is never given up as too hot.",
    )
    min_rho: float = Field(
        default=0.003, gt=0, description="An exploring run cools with at least this rho."
    )
    max_rho: float = Field(
        default=0.3, gt=0, description="An exploring run cools with at most this rho."
    )
    min_dual_step: float = Field(
        default=0.03,
        gt=0,
        le=1,
        description="After a pass, the dual prices move at least this share of the way to the "
        "marginal costs.",
    )
    max_dual_step: float = Field(
        default=0.15,
        gt=0,
        le=1,
        description="After a pass, the dual prices move at most this share of the way to the "
        "marginal costs.",
    )
    pull_to_best: float = Field(
        default=0.7,
        ge=0,
        le=1,
        description="Half of the draws are moved this share of the way to the cooling schedule "
        "that last improved the incumbent.",
    )

    _temperatures = require_ordered("min_temperature", "max_temperature")
    _safe_temperatures = require_ordered("min_temperature", "safe_temperature")
    _rhos = require_ordered("min_rho", "max_rho")
    _dual_steps = require_ordered("min_dual_step", "max_dual_step")


class AnnealingSettings(Section):
    """The moves and the steps of one annealing run."""

    max_cone: int = Field(
        default=100, ge=1, le=10**6, description="A move shifts a cone of at most this many blocks."
    )
    max_wait: int = Field(
        default=400,
        ge=0,
        le=10_000,
        description="A rejected move waits for at most this many passes, on average, before it is "
        "tried again.",
    )
    wait_per_loss: float = Field(
        default=0.3,
        ge=0,
        description="A rejected move waits one pass for each of its blocks, and this share longer "
        "for each temperature that it would lose.",
    )
    rerouting_wait: int = Field(
        default=5,
        ge=0,
        le=10_000,
        description="A block whose destinations have changed waits this many passes, on average, "
        "before they are tried again.",
    )
    square_share: float = Field(
        default=0.3,
        ge=0,
        le=1,
        description="With a minimum mining width, this share of the moves shifts a whole square of "
        "that width.",
    )
    steps: int = Field(
        default=1000,
        ge=1,
        description="A run updates its temperature and rho about this many times.",
    )
    min_hardening_steps: int = Field(
        default=60,
        ge=1,
        description="Even a run that is out of time takes this many steps to harden its limits.",
    )
    repair_passes: int = Field(
        default=8,
        ge=0,
        description="A run that ends infeasible makes up to this many more passes over all moves.",
    )
    max_routing_dual_step: float = Field(
        default=0.5,
        gt=0,
        le=1,
        description="In one step, the dual prices of a complex's limits move at most this share of "
        "the way to the marginal costs.",
    )
    sequence_share: float = Field(
        default=0.5,
        gt=0,
        lt=1,
        description="With phases, each phase is mined in one fixed sequence for this share of the "
        "cooling.",
    )
    sequence_temperature_factor: float = Field(
        default=100.0,
        gt=0,
        description="The temperature is this many times higher then, since a move along a "
        "sequence takes tens of blocks.",
    )
    window_interval: float = Field(
        default=0.02,
        gt=0,
        le=1,
        description="With phases, the benches get new time windows whenever this share of the run "
        "has passed.",
    )


class PolishSettings(Section):
    """The MIPs that re-solve part of a plan. A variable says if a block is mined by a period."""

    boundaries: int = Field(
        default=3,
        ge=2,
        description="One MIP of the polish re-solves this many consecutive period boundaries.",
    )
    sizes: Sizes = Field(
        default=(150, 400, 1000),
        description="The polish frees this many variables, and goes on to the next size whenever "
        "a pass finds nothing.",
    )
    repair_sizes: Sizes = Field(
        default=(500, 2000, 6000),
        description="The repair of an infeasible plan frees each of these numbers of variables in "
        "turn.",
    )
    max_cone: int = Field(
        default=100,
        ge=1,
        le=10**6,
        description="The polish frees the cheapest cones, each of at most this many blocks.",
    )
    recombined_pieces: int = Field(
        default=500,
        ge=1,
        description="One recombining MIP decides about this many of the pieces in which plans "
        "differ.",
    )
    max_nodes: int = Field(
        default=60,
        ge=1,
        le=10**9,
        description="Each MIP explores at most this many branch-and-bound nodes.",
    )
    min_gain: float = Field(
        default=1e-7,
        ge=0,
        description="A gain below this share of the objective counts as none.",
    )
    max_coefficients: int = Field(
        default=100_000,
        ge=0,
        description="The polish changes destinations too if the full model has at most this many "
        "coefficients.",
    )
    max_limit_columns: int = Field(
        default=8,
        ge=0,
        description="With more limits than this, counting each realisation's, a MIP over many "
        "blocks is too slow, and plans are not recombined.",
    )


class AutoParameters(Parameters):
    """All the settings of the default method. One set of defaults serves every case."""

    chains: int = Field(
        default=CHAINS,
        ge=1,
        le=256,
        description="Each round makes this many annealing runs, whatever the number of cores.",
    )
    stages: StageSettings = StageSettings()
    turns: TurnSettings = TurnSettings()
    rounds: RoundSettings = RoundSettings()
    cooling: CoolingSettings = CoolingSettings()
    annealing: AnnealingSettings = AnnealingSettings()
    polish: PolishSettings = PolishSettings()
    full_model: FullModelSettings = FullModelSettings()
    proof: ProofSettings = ProofSettings()
    strategy: StrategySettings = StrategySettings()

    @property
    def stage_settings(self) -> StageSettings:
        return self.stages

    @property
    def proof_settings(self) -> ProofSettings:
        return self.proof

    @property
    def strategy_settings(self) -> StrategySettings:
        return self.strategy


DEFAULTS = AutoParameters()
