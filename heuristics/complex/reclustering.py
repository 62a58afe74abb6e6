"""New clusters for a mining complex, placed where the best destination of a block changes.

A complex's policy sends each cluster of similar blocks to one node (a stockpile or a processor) in
each period. A block joins the cluster whose centre is nearest to its grades, with each grade
divided by a scale. Each kind of block, which is a mine, a material and the nodes that accept it,
has its own clusters.

The first clusters come from k-means, which spends them on the spread of the grades, although much
of that spread is far from any cut-off. Here a random search moves the centres and the scales so as
to minimise the regret, which is what the best policy loses against sending each block to its own
best node. A block still joins the nearest centre, so the policy's table keeps its form.

Shapes use T periods, V nodes, and A attributes, which are the tonnes, each metal, and any other
amount that adds up. A block's grades are its other A - 1 attributes per tonne.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.rounding import round_to_figures
from pitwise.heuristics.complex.flow import ComplexFlow
from pitwise.heuristics.complex.tuning import gain_from_extra_delivery
from pitwise.models.complex.flowsheet import TONNES
from pitwise.models.complex.policy import Clusters, Policy
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.core.plan import Plan
from pitwise.models.network.totals import sum_by

SAMPLE_SIZE = 4000
"""Each kind's clusters are fitted to at most this many pairs of a mined block and a realisation."""
TRIALS = 700
"""The random search tries at most this many changes to each kind's clusters."""
PROBE_SHARE = 0.1
"""Marginal values are measured with an extra delivery of this share of a typical block."""
PROBE_STEP = 0.1
"""A finite difference raises one attribute of that extra delivery by this share."""
RESCALE_BELOW = 0.1
"""A change is made to the scales if a uniform random number is below this one."""
JUMP_BELOW = 0.3
"""Otherwise a centre jumps to a block if the number is below this one, or else takes a step."""


def marginal_rates(problem: ComplexProblem, flow: ComplexFlow) -> Floats:
    """[T, V, A] What one more unit of each attribute at each node adds to the objective.

    The unit is added in every geological realisation. Each rate is a finite difference, taken at
    the flows of the plan that `flow` holds plus a small typical delivery. It leaves out haulage.
    """
    rates = np.zeros((problem.periods, len(problem.places), flow.trial.delivered.shape[2]))
    amounts = PROBE_SHARE * np.abs(problem.content).mean(axis=(0, 2))
    delivery = np.append(amounts, 0)  # A delivery's last entry is the haulage paid.
    for t, v in np.ndindex(rates.shape[:2]):
        base_gain = gain_from_extra_delivery(flow, t, v, delivery)
        for a in np.flatnonzero(amounts):
            raised = delivery * (1 + (np.arange(len(delivery)) == a) * PROBE_STEP)
            rates[t, v, a] = (gain_from_extra_delivery(flow, t, v, raised) - base_gain) / (
                PROBE_STEP * amounts[a]
            )
    return rates[..., :-1]


def recluster(problem: ComplexProblem, plan: Plan, rates: Floats, rng: np.random.Generator) -> Plan:
    """Return the same schedule with new clusters, each sent where it earns most at these rates.

    `rates` [T, V, A] are the `marginal_rates`. Each kind of block keeps its number of clusters.
    """
    policy = Policy.of(plan)
    old_clusters = policy.clusters
    period = np.minimum(plan.period_of, problem.periods - 1)
    centre, scale, node = old_clusters.centre.copy(), old_clusters.scale.copy(), policy.node.copy()
    is_mined = plan.period_of[:, None] < problem.periods
    for kind in np.unique(old_clusters.kind).tolist():
        clusters = np.flatnonzero(old_clusters.kind == kind)
        nodes = np.flatnonzero(problem.accepts[kind])
        pairs = np.argwhere((problem.kind == kind) & is_mined)
        if min(len(clusters), len(nodes), len(pairs)) < 2:
            continue
        block, s = rng.choice(pairs, min(len(pairs), SAMPLE_SIZE), replace=False).T
        net_rates = rates[:, nodes]
        net_rates[:, :, TONNES] -= (
            problem.factor_on_cash[:, None] * problem.haulage[:, problem.pit_of_kind[kind], nodes]
        )
        sample = Sample(
            problem.grades[block, s],
            period[block],
            np.einsum("nva,na->nv", net_rates[period[block]], problem.content[block, :, s]),
        )
        # The clusters of a kind share one scale. Rounding lets the policy pass through a file.
        centre[clusters], scale[clusters] = map(
            round_to_figures, _minimise_regret(sample, centre[clusters], scale[clusters[0]], rng)
        )
        # Every period routes a cluster by its sampled blocks of all periods. So a cluster that a
        # period does not mine yet has a sensible node too.
        cluster_of = _nearest_centre(sample.grades, centre[clusters], scale[clusters[0]])
        content = sum_by(cluster_of, problem.content[block, :, s], len(clusters))
        node[:, clusters] = nodes[np.einsum("tva,ca->tcv", net_rates, content).argmax(axis=2)]
    new_clusters = Clusters(old_clusters.kind, centre, scale)
    return plan.routed_by(replace(policy, clusters=new_clusters, node=node))


class Sample(NamedTuple):
    """A sample of n mined blocks of one kind, each in one realisation."""

    grades: Floats
    """[n, A - 1] The grades of each block."""
    period: Ints
    """[n] The period in which each block is mined."""
    value: Floats
    """[n, nodes] What each block would add to the objective at each node that accepts it."""


def _minimise_regret(
    sample: Sample, centre: Floats, scale: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the centres and the scales after random changes, each kept if it lowers the regret.

    A change alters the scales, moves one centre by a step, or makes one centre jump to a misrouted
    block, which is drawn in proportion to its regret.
    """
    total_regret, regret = _regret(sample, centre, scale)
    for _ in range(TRIALS):
        if total_regret <= 0:
            break
        new_centre, new_scale = centre.copy(), scale
        draw = rng.random()
        cluster = rng.integers(len(centre))
        # The step's size is log-uniform, from a hundredth of a scale to about half a scale.
        step = 10 ** rng.uniform(-2, -0.3) * rng.normal(size=len(scale))
        if draw < RESCALE_BELOW:
            new_scale = scale * np.exp(3 * step)
        elif draw < JUMP_BELOW:
            new_centre[cluster] = sample.grades[rng.choice(len(regret), p=regret / regret.sum())]
        else:
            new_centre[cluster] += step * scale
        new_total, new_regret = _regret(sample, new_centre, new_scale)
        if new_total < total_regret:
            total_regret, regret = new_total, new_regret
            centre, scale = new_centre, new_scale
    return centre, scale


def _regret(sample: Sample, centre: Floats, scale: Floats) -> tuple[float, Floats]:
    """Return what the best policy on these clusters loses, in total and on each block [n].

    That policy sends each period's blocks of a cluster to the node where their total value is
    highest. A block loses the difference between its values at its own best node and at that node.
    """
    group = sample.period * len(centre) + _nearest_centre(sample.grades, centre, scale)
    node_of = np.argmax([np.bincount(group, value) for value in sample.value.T], axis=0)
    regret = sample.value.max(axis=1) - sample.value[np.arange(len(group)), node_of[group]]
    return float(regret.sum()), regret


def _nearest_centre(grades: Floats, centre: Floats, scale: Floats) -> Ints:
    """Return the index of the centre that is nearest to each row of grades.

    The distance is the sum of ((grade - centre) / scale)^2. It is halved here, and its term in the
    grades alone is left out, since that is the same for all centres.
    """
    weighted = centre / scale**2
    return ((weighted * centre).sum(axis=1) / 2 - grades @ weighted.T).argmin(axis=1)
