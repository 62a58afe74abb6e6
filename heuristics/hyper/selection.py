"""The three ways to choose the next heuristic. They see changes and times, never a mine."""

from abc import ABC, abstractmethod

import numpy as np
from pydantic import Field

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.heuristics.adaptive import close_segment, credit, merit, new_scores, roulette
from pitwise.heuristics.core.parameters import Parameters, ordered

OVERHEAD = "Time added to each call, in whole evaluations"


class HyperParameters(Parameters):
    base_iterations: int = Field(1000, ge=0, description="Iterations, whatever the size")
    iterations_per_block: float = Field(0.25, ge=0, description="Further iterations for each block")
    # The budget is in calls. Without this charge, cheap single shifts would crowd out the cones.
    overhead: float = Field(0.05, ge=0, description=OVERHEAD)
    max_cone: int | None = Field(
        None, ge=0, description="Larger cones are left out (100 with destinations, else 0: none)"
    )
    sample: int | None = Field(
        None, ge=0, description="Moves priced in a call (600 with destinations, else 0: all)"
    )
    lenient: float = Field(
        0.8, ge=0, le=1, description="With destinations: the share of the run that prices room"
    )


class TabuRankParameters(HyperParameters):
    tenure_min: float = Field(
        0.5, ge=0, description="Shortest tenure, over the number of heuristics"
    )
    tenure_max: float = Field(
        1.0, ge=0, description="Longest tenure, over the number of heuristics"
    )

    _tenures = ordered("tenure_min", "tenure_max")


class ChoiceParameters(HyperParameters):
    overhead: float = Field(1.0, ge=0, description=OVERHEAD)
    phi_max: float = Field(
        0.9, gt=0, lt=1, description="Weight of performance after an improvement"
    )
    delta_min: float = Field(0.1, gt=0, lt=1, description="Weight of idleness after an improvement")
    kappa: float = Field(0.1, ge=0, lt=1, description="Step of both weights after a failure")
    # With the range of the moment, a heuristic that keeps improving a little shuts out the rest.
    range_memory: float = Field(
        0.998, ge=0, le=1, description="Share of the range of f1 and f2 kept an iteration"
    )


class AdaptiveParameters(TabuRankParameters):
    alpha: float = Field(0.7, ge=0, le=1, description="Weight of the latest segment in a score")
    beta: float = Field(0.5, ge=0, le=1, description="First weight of success against failure")
    segment: int = Field(100, ge=1, description="Iterations between updates of the scores")
    # A heuristic that scores nothing in its first call would never be tried again.
    floor: float = Field(0.01, ge=0, le=1, description="Least weight of a heuristic, over the best")


class Selector(ABC):
    """Tries every heuristic once, in random order, and then chooses by score."""

    scores: Floats

    def __init__(self, count: int, rng: np.random.Generator) -> None:
        self.count, self.rng, self.iteration = count, rng, 0
        self._first_stage = rng.permutation(count)

    @property
    def learning(self) -> bool:
        """Whether the first stage is still on."""
        return self.iteration < self.count

    def choose(self) -> int:
        return int(self._first_stage[self.iteration]) if self.learning else self._choose()

    def learn(self, heuristic: int, change: float, time: float, new_best: bool) -> None:
        self._learn(heuristic, change, time, new_best)
        self.iteration += 1

    def _highest(self, among: Ints) -> int:
        return int(self.rng.choice(among[self.scores[among] == self.scores[among].max()]))

    @abstractmethod
    def _choose(self) -> int: ...

    @abstractmethod
    def _learn(self, heuristic: int, change: float, time: float, new_best: bool) -> None: ...


class TabuList:
    """Heuristics that failed sit out a random number of iterations."""

    def __init__(
        self, count: int, parameters: TabuRankParameters, rng: np.random.Generator
    ) -> None:
        self.until = np.full(count, -1)
        self._tenures = round(parameters.tenure_min * count), round(parameters.tenure_max * count)
        self._rng = rng

    def forbid(self, heuristic: int, now: int) -> None:
        self.until[heuristic] = now + self._rng.integers(*self._tenures, endpoint=True)

    def allowed(self, now: int) -> Ints:
        if (self.until >= now).all():
            self.clear()
        return np.flatnonzero(self.until < now)

    def clear(self) -> None:
        self.until[:] = -1


class TabuRank(Selector):
    """HH1, refined: the highest rank that is not tabu. A rank moves by one, from 0 to H."""

    def __init__(
        self, count: int, parameters: TabuRankParameters, rng: np.random.Generator
    ) -> None:
        super().__init__(count, rng)
        self.scores, self.tabu = np.zeros(count), TabuList(count, parameters, rng)

    def _choose(self) -> int:
        return self._highest(self.tabu.allowed(self.iteration))

    def _learn(self, heuristic: int, change: float, time: float, new_best: bool) -> None:
        rank = self.scores[heuristic] + (1 if change > 0 else -1)
        self.scores[heuristic] = np.clip(rank, 0, self.count)
        if change <= 0:
            self.tabu.forbid(heuristic, self.iteration)


class ChoiceFunction(Selector):
    """HH2, refined: equation (4), with its three measures normalised to [1, 10]."""

    def __init__(self, count: int, parameters: ChoiceParameters, rng: np.random.Generator) -> None:
        super().__init__(count, rng)
        self.parameters = parameters
        self.phi, self.delta = parameters.phi_max, parameters.delta_min
        self.scores, self.idle = np.zeros(count), np.zeros(count)
        self._latest: int | None = None
        self._follows = np.arange(count)
        """The heuristic that each came after, when it was last called."""
        self._ranges: Floats | None = None
        # Equations (1) and (2) weigh the whole history by the current phi, so the rates are kept,
        # latest first, for as long as their weight can matter.
        memory = min(int(np.log(1e-16) / np.log(max(parameters.phi_max, 0.5))), 5000)
        self._rates, self._rates_after = np.zeros((count, memory)), np.zeros((count, count, memory))

    def measures(self) -> Floats:
        """[3, H] f1, f2 and f3. As in the paper's example, f2 is of each one's latest pair."""
        weight = self.phi ** np.arange(self._rates.shape[1])
        paired = self._rates_after[self._follows, np.arange(self.count)]
        return np.array([self._rates @ weight, paired @ weight, self.idle])

    def _choose(self) -> int:
        measures = self.measures()
        low, high = measures.min(axis=1), measures.max(axis=1)
        if self._ranges is not None:
            lowest, highest = self.parameters.range_memory * self._ranges
            low[:2], high[:2] = np.minimum(low[:2], lowest), np.maximum(high[:2], highest)
        if self.parameters.range_memory:
            self._ranges = np.array([low[:2], high[:2]])
        f1, f2, f3 = map(_normalised, measures, low, high)
        self.scores = self.phi * (f1 + f2) + self.delta * f3
        return self._highest(np.arange(self.count))

    def _learn(self, heuristic: int, change: float, time: float, new_best: bool) -> None:
        histories = [self._rates[heuristic]]
        if self._latest is not None:
            self._follows[heuristic] = self._latest
            histories.append(self._rates_after[self._latest, heuristic])
        for rates in histories:
            rates[:] = np.append(change / time, rates[:-1])
        self.idle += time
        self.idle[heuristic], self._latest = 0, heuristic
        p = self.parameters
        if change > 0:
            self.phi, self.delta = p.phi_max, p.delta_min
        else:
            self.phi = max(self.phi - p.kappa, min(p.delta_min, p.phi_max))
            self.delta = min(self.delta + p.kappa, max(p.delta_min, p.phi_max))


class AdaptiveRoulette(Selector):
    """HH3: a roulette over the heuristics that are not tabu, with scores updated by segment."""

    def __init__(
        self, count: int, parameters: AdaptiveParameters, rng: np.random.Generator
    ) -> None:
        super().__init__(count, rng)
        self.parameters, self.tabu = parameters, TabuList(count, parameters, rng)
        self._adaptive = new_scores(count, parameters.beta)
        self.scores, self._found_best = self._adaptive.score, False
        self._was_harmless = np.ones(count, bool)

    def _choose(self) -> int:
        allowed = self.tabu.allowed(self.iteration)
        floor = self.parameters.floor * self.scores.max() * self._was_harmless
        weights = np.maximum(self.scores, floor)
        return int(allowed[roulette(weights[allowed], self.rng.random())])

    def _learn(self, heuristic: int, change: float, time: float, new_best: bool) -> None:
        self._found_best |= new_best
        self._was_harmless[heuristic] = change >= 0
        if self.learning:
            self.scores[heuristic] = merit(change) / time  # (5)
            return
        credit(self._adaptive, heuristic, merit(change) / time, change > 0)
        if change <= 0:
            self.tabu.forbid(heuristic, self.iteration)
        if (self.iteration + 1 - self.count) % self.parameters.segment == 0:
            close_segment(self._adaptive, self.parameters.alpha, self._found_best)
            self.tabu.clear()
            self._found_best = False


def _normalised(measure: Floats, low: float, high: float) -> Floats:
    return 1 + 9 * (measure - low) / ((high - low) or 1)
