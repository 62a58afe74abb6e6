"""The main loop of `auto`, the default method, in which the search and the proof take turns.

The search improves the incumbent, which is the best feasible plan so far. The proof lowers the
upper bound by cuts and branching. Each uses all the cores during its turn.

The proof goes early, because the leaves of its trees show the search where the first pits belong.
After that, a turn goes to whichever of the two gained faster in its last turn. The method ends when
neither gains. It logs the reason for each turn at the level INFO.
"""

import logging
from dataclasses import dataclass, replace

import numpy as np

from pitwise.data.figures import money
from pitwise.heuristics.auto.parameters import AutoParameters, TurnSettings
from pitwise.heuristics.auto.rounds import Rounds
from pitwise.heuristics.catalogue import routing_solver_for
from pitwise.heuristics.core.search import Search
from pitwise.models.core.plan import Plan
from pitwise.models.solver.deadline import Deadline

logger = logging.getLogger(__name__)


def auto(search: Search, start: Plan, parameters: AutoParameters) -> None:
    """Search from a starting plan. One iteration is one annealing pass of every chain."""
    search = replace(search, full_model_settings=parameters.full_model)
    search.offer(routing_solver_for(search.problem).under_rule(search.problem.empty_plan()))
    if search.is_done:
        logger.info("No search is needed, because the first plan is close enough to the bound.")
        return
    search.findings.stage = "annealing"
    rounds = Rounds(search, start, parameters)
    if search.deadline.timed and search.iterations is None:
        Turns(search, rounds, parameters.turns).take_all()
    else:
        _take_counted_turns(search, rounds, parameters.turns)


def _take_counted_turns(search: Search, rounds: Rounds, settings: TurnSettings) -> None:
    """Prove, search, and prove again, each for a fixed amount of work.

    No choice depends on the clock. So a seed gives the same plan on any machine, unless a time
    limit cuts the run short.
    """
    passes = settings.untimed_passes if search.iterations is None else search.iterations
    steps = passes // settings.passes_per_proof_step
    if steps < settings.min_proof_steps:
        steps = 0
    logger.info(
        "The run has a fixed length, so its turns are fixed too: the search gets %d passes, and "
        "the proof gets %d steps, half before the search and half after it.",
        passes,
        steps,
    )
    rounds.probe(passes)
    _run_proof(search, search.deadline.share(settings.first_proof_share), steps / 2)
    if not search.is_done:
        rounds.take_turn(passes - search.findings.iterations, search.deadline)
        _log_standing("search", search)
    _run_proof(search, search.deadline, steps / 2)


@dataclass
class Turns:
    """The choice between a turn of search and a turn of proof, in a run with a time limit."""

    search: Search
    rounds: Rounds
    settings: TurnSettings
    search_rate: float = np.inf
    """The money that the search is expected to gain in a second, going by its last turn."""
    proof_rate: float = np.inf
    """The money that the proof took off the bound in a second of its last turn."""
    search_has_stalled: bool = False

    def take_all(self) -> None:
        """Take turns until the time ends, the gap is closed, or neither side gains any more."""
        search, settings = self.search, self.settings
        # A larger mine needs more passes before annealing settles.
        by_size = settings.untimed_passes + search.problem.n_blocks**2 // 40
        first_passes = min(settings.max_first_passes, by_size)
        self.rounds.probe(first_passes)
        first_bound = search.findings.bound
        if self.rounds.needs_all_the_time:
            logger.info(
                "The proof gets no early turn, because time is short, and the proof cannot close "
                "the part of the gap that comes from mixing or from a complex's routing."
            )
        else:
            self._prove_while_it_is_quick()
        if not search.is_done:
            self._search_for_the_first_time(first_passes, first_bound)
        while not (search.deadline.expired or search.is_done or search.findings.has_stalled):
            self._take_later_turn(first_passes)

    def _prove_while_it_is_quick(self) -> None:
        """Give the proof its early turns, for as long as each lowers the bound by much."""
        deadline, findings, settings = self.search.deadline, self.search.findings, self.settings
        reason = "its leaves will give the search good starts"
        while self._can_prove:
            before = findings.bound
            self._prove(deadline.share(settings.first_proof_share), reason)
            gain, gap, size = before - findings.bound, findings.absolute_gap, abs(before)
            has_barely_begun = self.search.proof and self.search.proof.has_barely_begun
            if deadline.used >= settings.early_proof_until:
                return
            if gain > min(settings.quick_gain_of_bound * size, settings.quick_gain_of_gap * gap):
                reason = f"its last turn lowered the bound by {money(gain)}"
            elif has_barely_begun and gap > settings.wide_gap * size:
                reason = "the gap is wide, and the proof has barely begun"
            else:
                return

    def _search_for_the_first_time(self, first_passes: int, first_bound: float) -> None:
        search, settings = self.search, self.settings
        share = settings.first_search_share if self._proof_has_earned_more(first_bound) else 1
        if search.gap:
            passes, reason = settings.short_turn_passes, "a short turn may reach the wanted gap"
        else:
            passes, reason = first_passes, "it has not had a turn yet"
        self._search(passes, search.deadline.share(share), reason)
        self.search_rate *= settings.second_turn_gain
        self.proof_rate = np.inf

    def _take_later_turn(self, first_passes: int) -> None:
        """Give a turn to the side that gains faster, or record that both have stalled."""
        deadline, findings, settings = self.search.deadline, self.search.findings, self.settings
        if self._can_prove and (self.proof_rate >= self.search_rate or self.search_has_stalled):
            seconds = min(max(settings.later_proof_share * deadline.elapsed, 1), deadline.remaining)
            self._prove(replace(deadline.share(1), seconds=seconds), self._reason_to_prove())
        elif self.search_has_stalled:
            logger.info("The run ends early, because neither the search nor the proof gains.")
            findings.has_stalled = True
        else:
            has_searched_long = findings.iterations >= 0.9 * first_passes
            passes = max(findings.iterations, settings.short_turn_passes)
            gain = self._search(passes, deadline, self._reason_to_search())
            gap = min(findings.absolute_gap, settings.wide_gap * abs(findings.merit))
            self.search_has_stalled = has_searched_long and gain <= settings.stall * gap

    def _reason_to_prove(self) -> str:
        if self.search_has_stalled:
            return "the search has stalled"
        if self.proof_rate == np.inf:
            return "it has not had a turn since the search improved the incumbent"
        return (
            f"it gains {money(self.proof_rate)} a second, and the search {money(self.search_rate)}"
        )

    def _reason_to_search(self) -> str:
        if self.search.findings.incumbent is None:
            return "there is no feasible plan yet"
        if not self._can_prove:
            return "the proof has nothing more to gain"
        return (
            f"it gains {money(self.search_rate)} a second, and the proof {money(self.proof_rate)}"
        )

    @property
    def _can_prove(self) -> bool:
        proof = self.search.proof
        return bool(proof and self.search.findings.incumbent and not proof.is_finished)

    def _proof_has_earned_more(self, first_bound: float) -> bool:
        """Whether the search's first turn should leave time for the proof.

        A search that is short of time leaves none to a proof that has gained nothing so far.
        """
        findings = self.search.findings
        has_gained = first_bound - findings.bound > self.settings.stall * findings.absolute_gap
        return self._can_prove and (has_gained or not self.rounds.is_short_of_time)

    def _prove(self, deadline: Deadline, reason: str) -> None:
        """Give the proof a turn, and measure how fast it gains."""
        logger.info("The proof gets up to %.2f s, because %s.", deadline.remaining, reason)
        before = _proof_progress(self.search)
        _run_proof(self.search, deadline, np.inf)
        self.proof_rate = deadline.rate(_proof_progress(self.search) - before)

    def _search(self, passes: int, deadline: Deadline, reason: str) -> float:
        """Give the search a turn, measure how fast it gains, and return its gain.

        If the turn would leave too little time for another, it takes that time too.
        """
        findings, stopwatch = self.search.findings, Deadline()
        before = findings.merit
        if self.rounds.seconds_for(1.5 * passes) > deadline.remaining:
            passes *= 2
        logger.info(
            "The search gets up to %d passes and %.1f s, because %s.",
            passes,
            deadline.remaining,
            reason,
        )
        self.rounds.take_turn(passes, deadline)
        _log_standing("search", self.search)
        gain = findings.merit - before if findings.incumbent else 0.0
        self.search_rate = stopwatch.rate(gain)
        return gain


def _run_proof(search: Search, deadline: Deadline, steps: float) -> None:
    """Hand the incumbent to the proof, and record the bound after each of the proof's steps."""
    findings, proof = search.findings, search.proof
    if proof is None or findings.incumbent is None or not steps:
        return
    findings.stage = "proving"
    proof.set_incumbent(findings.incumbent.period_of, findings.objective)
    if search.is_done:
        return
    for bound in proof.bounds(deadline, steps):
        findings.record_bound(bound, search.deadline.elapsed)
        if search.is_done:
            break
    _log_standing("proof", search)


def _proof_progress(search: Search) -> float:
    return search.proof.progress if search.proof else 0.0


def _log_standing(side: str, search: Search) -> None:
    findings = search.findings
    logger.info(
        "After the %s's turn, at %.1f s, the objective is %s and the bound is %s.",
        side,
        search.deadline.elapsed,
        money(findings.objective) if findings.incumbent else "unknown",
        money(findings.bound) if np.isfinite(findings.bound) else "unknown",
    )
