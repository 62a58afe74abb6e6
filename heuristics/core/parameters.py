"""The base class of every search method's parameters, and the settings that methods share.

The classes are validated pydantic models. A user sets a field with `--param name=value`.
"""

from collections.abc import Iterator
from typing import Any

from pydantic import Field, model_validator
from pydantic.fields import FieldInfo

from pitwise.data.schema.validation import BadKeyError, Section
from pitwise.models.proof.settings import ProofSettings
from pitwise.models.study.settings import StrategySettings
from pitwise.models.subproblems.settings import SubMipSettings


class StageSettings(Section):
    """How a run divides its time limit among the stages that come before the search."""

    rough_plan_share: float = Field(
        default=0.05,
        ge=0,
        le=1,
        description="The first, rough plan takes at most this share of the time limit.",
    )
    bound_share: float = Field(
        default=0.35,
        gt=0,
        le=1,
        description="The LP bound takes at most this share of the time that is left.",
    )
    bound_tolerance: float = Field(
        default=1e-5,
        gt=0,
        lt=1,
        description="The LP is solved to within this share of its optimum.",
    )
    unphased_tolerance: float = Field(
        default=2e-4,
        gt=0,
        lt=1,
        description="A case with phases is also bounded without them, to within this share.",
    )
    without_stockpiles_until: float = Field(
        default=0.1,
        ge=0,
        le=1,
        description="A case with stockpiles is first solved without them, unless more than this "
        "share of the time limit has passed.",
    )
    without_stockpiles_share: float = Field(
        default=0.3,
        gt=0,
        le=1,
        description="The run without the stockpiles takes this share of the time that is left.",
    )


class FullModelSettings(Section):
    """When a search hands the full model of a small mine to HiGHS, and with how much effort."""

    few_binaries: int = Field(
        default=300,
        ge=0,
        description="A model with at most this many binary variables is searched whatever the "
        "budget.",
    )
    max_coefficients: int = Field(
        default=50_000,
        ge=0,
        description="Any other model is searched only up to this many coefficients, since its "
        "root node alone would take too long.",
    )
    min_nodes: int = Field(
        default=100,
        ge=1,
        description="If the budget allows fewer branch-and-bound nodes than this, the model waits "
        "for a longer turn.",
    )
    max_nodes: int = Field(
        default=5000,
        ge=1,
        le=10**9,
        description="Branch and bound explores at most this many nodes.",
    )
    coefficients_per_pass: int = Field(
        default=300,
        ge=0,
        description="Nodes times coefficients may be this many times the turn's annealing passes.",
    )
    time_share: float = Field(
        default=0.5,
        gt=0,
        le=1,
        description="A model with more than a few binary variables takes at most this share of "
        "the time that is left.",
    )


class Parameters(Section):
    """A method's parameters. A published method's defaults are the values in its paper.

    This base class has no fields. Its properties give the shared settings at their defaults, and a
    method that lets the user change some of them overrides the property.
    """

    @property
    def sub_mips(self) -> SubMipSettings:
        """The settings of the single-period MIPs, in the method and in its start."""
        return SubMipSettings()

    @property
    def stage_settings(self) -> StageSettings:
        """The division of the time limit among the stages before the search."""
        return StageSettings()

    @property
    def proof_settings(self) -> ProofSettings:
        """The settings of the cuts and the branch and bound that tighten the LP bound."""
        return ProofSettings()

    @property
    def strategy_settings(self) -> StrategySettings:
        """The settings of the choice of the mine's life and its purchases."""
        return StrategySettings()


def listed_fields(settings: type[Section]) -> Iterator[tuple[str, FieldInfo]]:
    """Yield every setting with its name. A group's have dotted names, as in `proof.cut_rounds`."""
    for name, field in settings.model_fields.items():
        if isinstance(group := field.default, Section):
            yield from ((f"{name}.{inner}", info) for inner, info in listed_fields(type(group)))
        else:
            yield name, field


def require_ordered(low: str, high: str) -> Any:
    """A validator that refuses a parameter `low` above the parameter `high`, if that is set."""

    def check(parameters: Section) -> Section:
        maximum = getattr(parameters, high)
        if maximum is not None and getattr(parameters, low) > maximum:
            raise BadKeyError(low, f"is above {high}")
        return parameters

    return model_validator(mode="after")(check)
