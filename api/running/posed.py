"""The inside of a `Mine`: a case, posed as the problem of its model."""

from collections.abc import Callable
from functools import cached_property

from pitwise.data.errors import InputError
from pitwise.data.fingerprint import fingerprint
from pitwise.data.kernels.arrays import Ints
from pitwise.heuristics.catalogue import MODELS
from pitwise.heuristics.past import Past, after
from pitwise.models.base.model import Source
from pitwise.models.bounds.pits import candidate_blocks
from pitwise.models.bounds.relaxation import Relaxation
from pitwise.models.bounds.stages import check_room
from pitwise.models.order.violations import conflict
from pitwise.models.solver.deadline import Deadline


class PosedMine:
    def __init__(self, source: Source, past: Past | None = None) -> None:
        model = MODELS[source.model].model
        problem = model.build(source)
        if clash := conflict(problem.precedence, problem.rules, problem.periods):
            raise InputError(f"{source.path}: {clash}")
        self.source, self.past, self.path, self.periods = source, past, source.path, problem.periods
        self.replanned = after(past, problem) if past else None
        self.problem = self.replanned.problem if self.replanned else problem
        self.model = model(source, self.problem)

    def __reduce__(self) -> tuple[type["PosedMine"], tuple[Source, Past | None]]:
        """Only the case travels to another process, which builds the problem again."""
        return PosedMine, (self.source, self.past)

    @property
    def warnings(self) -> tuple[str, ...]:
        broken = self.replanned.broken if self.replanned else ()
        widened = (f"A kept period breaks a hard limit, which was widened: {b}." for b in broken)
        return *self.source.warnings, *widened

    @cached_property
    def candidates(self) -> Ints:
        """The blocks that the bound needs."""
        return candidate_blocks(self.problem.linear)

    @cached_property
    def fingerprint(self) -> str:
        """The same for two mines only if they pose the same problem."""
        return fingerprint(self.source)

    def relax(
        self, deadline: Deadline, tolerance: float, on_bound: Callable[[float], None]
    ) -> Relaxation:
        check_room(self.path, len(self.candidates), self.periods)
        return self.model.relax(self.problem, self.candidates, deadline, tolerance, on_bound)
