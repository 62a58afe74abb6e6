"""The rules by which the hyper-heuristics HH1, HH2 and HH3 choose their next low-level heuristic.

The rules and equation numbers are those of Lamghari and Dimitrakopoulos (2016), on hyper-heuristics
for mineral value chains. A selector knows nothing of mines. It numbers the H heuristics from 0, and
after each call it is told the change in the objective, which is maximised, and the time taken.
"""

from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.heuristics.adaptive import close_segment, credit, new_scores, performance, roulette
from pitwise.heuristics.hyper.parameters import (
    AdaptiveParameters,
    ChoiceParameters,
    TabuListParameters,
    TabuRankParameters,
)


class Selector(ABC):
    """A rule that chooses heuristics by score.

    Its first stage, if it has one, tries every heuristic once in random order.
    """

    scores: Floats
    """[H] The score of each heuristic, where higher is better."""

    def __init__(self, count: int, rng: np.random.Generator, has_first_stage: bool = True) -> None:
        self.count = count
        """The number of heuristics, H."""
        self.rng = rng
        self.iteration = 0
        self._first_stage_order = rng.permutation(count if has_first_stage else 0)

    @property
    def is_in_first_stage(self) -> bool:
        """Whether the first stage still has a heuristic to try."""
        return self.iteration < len(self._first_stage_order)

    def choose(self) -> int:
        """Return the heuristic to call next."""
        if self.is_in_first_stage:
            return int(self._first_stage_order[self.iteration])
        return self._choose()

    def learn(self, heuristic: int, change: float, time: float, new_best: bool) -> None:
        """End an iteration with the outcome of its call, and whether that gave a new best plan."""
        self._learn(heuristic, change, time, new_best)
        self.iteration += 1

    def _highest_scoring(self, candidates: Ints) -> int:
        """Return the candidate of the highest score, with ties broken at random."""
        scores = self.scores[candidates]
        return int(self.rng.choice(candidates[scores == scores.max()]))

    @abstractmethod
    def _choose(self) -> int:
        """Return the heuristic to call next, once the first stage is over."""

    @abstractmethod
    def _learn(self, heuristic: int, change: float, time: float, new_best: bool) -> None:
        """Update the rule's own records after a call, in either stage."""


class TabuList:
    """The heuristics that failed to improve, each barred for a random number of iterations."""

    def __init__(
        self, count: int, parameters: TabuListParameters, rng: np.random.Generator
    ) -> None:
        self.until = np.full(count, -1)
        """[H] The last iteration in which each heuristic is tabu."""
        self._tenures = round(parameters.tenure_min * count), round(parameters.tenure_max * count)
        self._rng = rng

    def forbid(self, heuristic: int, now: int) -> None:
        """Make a heuristic tabu for a random tenure after iteration `now`."""
        self.until[heuristic] = now + self._rng.integers(*self._tenures, endpoint=True)

    def allowed(self, now: int) -> Ints:
        """Return the heuristics that are not tabu. If all are tabu, the list is emptied first."""
        if (self.until >= now).all():
            self.clear()
        return np.flatnonzero(self.until < now)

    def clear(self) -> None:
        self.until[:] = -1


class TabuQueue:
    """The heuristics that failed to improve, of which the oldest is freed when the queue is full.

    The queue's length is the longest tenure, but it always leaves one heuristic free.
    """

    def __init__(self, count: int, parameters: TabuListParameters) -> None:
        self._count = count
        self._queue = deque[int](maxlen=min(round(parameters.tenure_max * count), count - 1))

    def forbid(self, heuristic: int, now: int) -> None:
        self._queue.append(heuristic)

    def allowed(self, now: int) -> Ints:
        """Return the heuristics that are not in the queue."""
        return np.setdiff1d(np.arange(self._count), self._queue)

    def clear(self) -> None:
        self._queue.clear()


class TabuRank(Selector):
    """HH1, which chooses the heuristic of the highest rank that is not tabu.

    A heuristic's score is a rank from 0 to H. A call that improves raises the rank by one. Any
    other call lowers it by one, and makes the heuristic tabu.

    The refined form has a first stage and random tabu tenures. The original form has neither, and
    empties its tabu list whenever a call lowers the objective.
    """

    def __init__(
        self, count: int, parameters: TabuRankParameters, rng: np.random.Generator
    ) -> None:
        super().__init__(count, rng, has_first_stage=parameters.refined)
        self._is_refined = parameters.refined
        self.scores = np.zeros(count)
        self.tabu = (
            TabuList(count, parameters, rng) if parameters.refined else TabuQueue(count, parameters)
        )

    def _choose(self) -> int:
        return self._highest_scoring(self.tabu.allowed(self.iteration))

    def _learn(self, heuristic: int, change: float, time: float, new_best: bool) -> None:
        rank = self.scores[heuristic] + (1 if change > 0 else -1)
        self.scores[heuristic] = np.clip(rank, 0, self.count)
        if change < 0 and not self._is_refined:
            self.tabu.clear()
        if change <= 0:
            self.tabu.forbid(heuristic, self.iteration)


class ChoiceFunction(Selector):
    """HH2, which chooses the heuristic of the highest choice function.

        f1    = sum over n of phi^(n - 1) x change / time, in the heuristic's n-th latest call  (1)
        f2    = the same sum, over its calls that came straight after one given heuristic       (2)
        f3    = the time since the heuristic was last called                                    (3)
        score = phi x (f1 + f2) + delta x f3                                                    (4)

    The given heuristic in f2 is the one that came before this heuristic's latest call, which
    reproduces the published example.

    The refined form has a first stage, and normalises each measure to [1, 10] before it enters (4).
    As a departure, the ranges that normalise f1 and f2 include the shrinking ranges of earlier
    iterations. The original form adds the measures as they are, so f3 hardly counts.

    An improvement sets phi high and delta low, which intensifies the search. Every other call moves
    both a step the other way, which diversifies it. They stay between `delta_min` and `phi_max`.
    """

    def __init__(self, count: int, parameters: ChoiceParameters, rng: np.random.Generator) -> None:
        super().__init__(count, rng, has_first_stage=parameters.refined)
        self.parameters = parameters
        self.phi, self.delta = parameters.phi_max, parameters.delta_min
        self.scores = np.zeros(count)
        self.idle_time = np.zeros(count)
        """[H] The time since each heuristic was last called, which is f3."""
        self._last_called: int | None = None
        self._preceded_by = np.arange(count)
        """[H] The heuristic that came just before each heuristic's latest call."""
        self._last_ranges: Floats | None = None
        """[2, 2] The lower ends and then the upper ends that last normalised f1 and f2."""
        # Equations (1) and (2) weigh the whole history by the current phi, so the sums cannot be
        # updated in place. Past rates are kept for as long as their weight can matter.
        length = min(int(np.log(1e-16) / np.log(max(parameters.phi_max, 0.5))), 5000)
        self._rates = np.zeros((count, length))
        """[H, length] The change / time of each heuristic's calls, latest first."""
        self._pair_rates = np.zeros((count, count, length))
        """[H, H, length] The same rates, by the preceding heuristic and then the called one."""

    def measures(self) -> Floats:
        """[3, H] The measures f1, f2 and f3 of each heuristic, before they are normalised."""
        weight = self.phi ** np.arange(self._rates.shape[1])
        paired = self._pair_rates[self._preceded_by, np.arange(self.count)]
        return np.array([self._rates @ weight, paired @ weight, self.idle_time])

    def _choose(self) -> int:
        measures = self.measures()
        f1, f2, f3 = self._normalised(measures) if self.parameters.refined else measures
        self.scores = self.phi * (f1 + f2) + self.delta * f3
        return self._highest_scoring(np.arange(self.count))

    def _normalised(self, measures: Floats) -> Floats:
        """Map each of the measures [3, H] onto the range from 1 to 10, and remember the ranges."""
        low, high = measures.min(axis=1), measures.max(axis=1)
        if self._last_ranges is not None:
            past_low, past_high = self.parameters.range_memory * self._last_ranges
            low[:2], high[:2] = np.minimum(low[:2], past_low), np.maximum(high[:2], past_high)
        if self.parameters.range_memory:
            self._last_ranges = np.array([low[:2], high[:2]])
        return 1 + 9 * (measures - low[:, None]) / np.where(high > low, high - low, 1)[:, None]

    def _learn(self, heuristic: int, change: float, time: float, new_best: bool) -> None:
        histories = [self._rates[heuristic]]
        if self._last_called is not None:
            self._preceded_by[heuristic] = self._last_called
            histories.append(self._pair_rates[self._last_called, heuristic])
        for rates in histories:
            rates[:] = np.append(change / time, rates[:-1])
        self.idle_time += time
        self.idle_time[heuristic] = 0
        self._last_called = heuristic
        phi_max, delta_min = self.parameters.phi_max, self.parameters.delta_min
        if change > 0:
            self.phi, self.delta = phi_max, delta_min
        else:
            self.phi = max(self.phi - self.parameters.kappa, min(delta_min, phi_max))
            self.delta = min(self.delta + self.parameters.kappa, max(delta_min, phi_max))


class AdaptiveRoulette(Selector):
    """HH3, which draws a heuristic that is not tabu with a probability in proportion to its score.

    A call's rate is change / time if the change is not negative, and otherwise
    1 / (|change| x time), so a small loss counts for more than a large one. A heuristic's first
    score is the rate of its first call, which is equation (5). After each segment of iterations,
    the tabu list is emptied, and each heuristic that was called gets a new score:

        score = (1 - alpha) x score + alpha x (beta x pi1 + (1 - beta) x pi2) / calls           (6)

    Here pi1 is the sum of the rates of its improving calls in the segment, and pi2 is the sum for
    its other calls. Beta becomes 1 after a segment that found a new best plan, and otherwise falls
    by 0.1, down to 0. The parameter `floor` is a departure from the published rule.
    """

    def __init__(
        self, count: int, parameters: AdaptiveParameters, rng: np.random.Generator
    ) -> None:
        super().__init__(count, rng)
        self.parameters = parameters
        self.tabu = TabuList(count, parameters, rng)
        self._adaptive = new_scores(count, parameters.beta)
        """The scores, with beta and the current segment's pi1, pi2 and calls."""
        self.scores = self._adaptive.score
        self._segment_has_new_best = False
        self._was_harmless = np.ones(count, bool)
        """[H] Whether each heuristic's latest call left the objective no lower."""

    def _choose(self) -> int:
        allowed = self.tabu.allowed(self.iteration)
        floor = self.parameters.floor * self.scores.max() * self._was_harmless
        weights = np.maximum(self.scores, floor)
        return int(allowed[roulette(weights[allowed], self.rng.random())])

    def _learn(self, heuristic: int, change: float, time: float, new_best: bool) -> None:
        self._segment_has_new_best |= new_best
        self._was_harmless[heuristic] = change >= 0
        rate = performance(change) / time
        if self.is_in_first_stage:
            self.scores[heuristic] = rate
            return
        credit(self._adaptive, heuristic, rate, change > 0)
        if change <= 0:
            self.tabu.forbid(heuristic, self.iteration)
        if (self.iteration + 1 - self.count) % self.parameters.segment == 0:
            close_segment(self._adaptive, self.parameters.alpha, self._segment_has_new_best)
            self.tabu.clear()
            self._segment_has_new_best = False
