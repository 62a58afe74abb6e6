"""The base of every method's parameters."""

from typing import Any

from pydantic import model_validator

from pitwise.data.schema.validation import BadKeyError, Section
from pitwise.models.subproblems.settings import SubMips


class Parameters(Section):
    """A method's settings, with the paper's values as defaults. This base has none."""

    @property
    def sub_mips(self) -> SubMips:
        """For the method and its start."""
        return SubMips()


def ordered(low: str, high: str) -> Any:
    """A validator that keeps one parameter from exceeding another, if that has a value."""

    def check(parameters: Parameters) -> Parameters:
        most = getattr(parameters, high)
        if most is not None and getattr(parameters, low) > most:
            raise BadKeyError(low, f"is above {high}")
        return parameters

    return model_validator(mode="after")(check)
