"""Clusters of similar blocks, and the policy by which a mining complex routes them.

Following Goodfellow and Dimitrakopoulos (2016), destinations are decided for clusters and not for
single blocks. The decision is the same in all realisations of the orebody. But a block's grades
differ between realisations, so its cluster, and hence its destination, can differ too.

Shapes use N blocks, S realisations, T periods, C clusters and B grades. The grades are those of the
metals, followed by any other amounts per tonne. E streams lead from one place (a stockpile, plant
or dump) to another, and there are L limits at places.
"""

from dataclasses import dataclass

import numpy as np

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.rounding import round_to_figures
from pitwise.models.core.plan import RoutingDecision

MAX_FITTED_POINTS = 20_000
"""The clusters of each kind of block are fitted to a random sample of at most this many points."""


@dataclass(frozen=True, eq=False)
class Clusters:
    """A rule that assigns each block to a cluster, by its kind and its grades.

    Among the clusters c of its own kind, a block joins the one that minimises

        sum over b of ((grade[b] - centre[c, b]) / scale[c, b]) ** 2

    A tie goes to the cluster with the lowest index.
    """

    kind: Ints
    """[C] The kind of block in each cluster. A kind is one number that stands for a mine, a
    material, and the places' acceptance tests that a block passes."""
    centre: Floats
    """[C, B] The grades at each cluster's centre."""
    scale: Floats
    """[C, B] The positive unit in which the distance from a centre is measured along each grade."""

    @classmethod
    def fit(cls, kind: Ints, grades: Floats, max_clusters: int) -> "Clusters":
        """Fit at most `max_clusters` clusters to each kind of block, by k-means++.

        `kind` is [N, S] and `grades` is [N, S, B], so each block gives one point in each
        realisation. A grade's scale is its standard deviation within the kind, or 1 if it is
        constant there. The seeds are fixed, so a case always gets the same clusters.
        """
        from sklearn.cluster import KMeans

        rng = np.random.default_rng(0)
        kinds, centres, scales = [], [], []
        for this_kind in np.unique(kind):
            points = grades[kind == this_kind]
            points = rng.choice(points, min(len(points), MAX_FITTED_POINTS), replace=False)
            scale = round_to_figures(np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), 1))
            count = min(max_clusters, len(np.unique(points, axis=0)))
            scaled_centres = points[:1] / scale  # Without any grades, a kind is one cluster.
            if points.size:
                k_means = KMeans(count, n_init=1, random_state=0)
                scaled_centres = k_means.fit(points / scale).cluster_centers_
            # Rounding clears the noise from a centre at zero, and adding 0.0 turns -0.0 into 0.0.
            centres.append(
                np.unique(round_to_figures((scaled_centres * scale).round(9) + 0.0), axis=0)
            )
            kinds += [this_kind] * len(centres[-1])
            scales += [scale] * len(centres[-1])
        return cls(np.array(kinds), np.vstack(centres), np.array(scales))

    def assign(self, kind: Ints, grades: Floats) -> Ints:
        """[N, S] The index of each block's cluster, or -1 if no cluster is of its kind."""
        cluster_of = np.full(kind.shape, -1, np.int16)
        for this_kind in np.unique(self.kind):
            is_of_kind = kind == this_kind
            points = grades[is_of_kind]
            nearest = np.zeros(len(points), np.int16)
            min_distance = np.full(len(points), np.inf)
            for c in np.flatnonzero(self.kind == this_kind):
                distance = (((points - self.centre[c]) / self.scale[c]) ** 2).sum(axis=1)
                nearest[distance < min_distance] = c
                min_distance = np.minimum(min_distance, distance)
            cluster_of[is_of_kind] = nearest
        return cluster_of

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Clusters) and all(
            np.array_equal(ours, theirs)
            for ours, theirs in zip(vars(self).values(), vars(other).values(), strict=True)
        )


@dataclass(frozen=True)
class Policy(RoutingDecision):
    """The routing of a plan for a complex: where clusters go, and what the streams carry."""

    clusters: Clusters
    node: Ints
    """[T, C] The index of the place (a node of the complex's graph) to which each cluster goes in
    each period. It holds in every realisation."""
    shares: Floats
    """[T, E, S] The share that each stream carries: of a plant's product, or of the stock that a
    stockpile held when the period began."""
    dual_prices: Floats | None = None
    """[T, L * S] The dual price of each limit in each realisation, as the search that made this
    plan left them. They are only a warm start for the next search."""
