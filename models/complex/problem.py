"""A mining complex as a problem to bound and search, which its linear relaxation guides."""

from dataclasses import replace
from functools import cached_property
from typing import Self

from pitwise.data.kernels.arrays import Floats
from pitwise.models.complex.linear import linear_relaxation, unseen_worth
from pitwise.models.complex.mining_complex import MiningComplex
from pitwise.models.core.policy import Clusters
from pitwise.models.destinations.problem import RoutedProblem


class ComplexProblem(MiningComplex):
    @cached_property
    def linear(self) -> RoutedProblem:
        return linear_relaxation(self)

    def with_clusters(self, clusters: Clusters) -> Self:
        changed = replace(self, clusters=clusters)
        vars(changed)["linear"] = self.linear  # It has no clusters, and is slow to make.
        return changed

    @property
    def worth(self) -> Floats:
        return self.linear.worth

    def greatest_worth(self) -> Floats:
        return self.linear.greatest_worth() + unseen_worth(self) @ self.probability

    def bulk(self) -> Floats:
        return self.linear.bulk()
