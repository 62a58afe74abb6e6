"""Write a mining complex's policy as a table, and read it back with the streams' shares.

A policy sends each cluster of similar blocks to one destination in each period. Its table,
`policy.csv`, also defines the clusters. Each holds one kind of block, which is a mine, a material
and the outcome of each place's `accepts_if` test. A block belongs to the cluster of its kind with
the smallest sum over grades of ((grade - centre) / scale) ** 2. A second table, `streams.csv`, has
the share of a stock or of a plant's product that goes on to each other place.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.schedules.streams import read_as_zero_based, read_shares, row_of_each_combination
from pitwise.data.tables.opening import open_table
from pitwise.models.complex.kinds import BlockKinds
from pitwise.models.complex.mining_complex import MiningComplex
from pitwise.models.complex.policy import Clusters, Policy


def policy_table(case: Case, problem: MiningComplex, policy: Policy) -> pd.DataFrame:
    """A row for each period and cluster, with the cluster's definition and its destination.

    Periods count from 1, and clusters from 0.
    """
    period, cluster = np.indices(policy.node.shape).reshape(2, -1)
    clusters = policy.clusters
    kinds = BlockKinds(case)
    kind = clusters.kind[cluster]
    columns = {"period": period + 1, "cluster": cluster}
    if case.spec.mines:
        columns["mine"] = np.array(list(case.spec.mines))[kinds.mine[kind]]
    columns["material"] = np.array(kinds.materials)[kinds.material[kind]]
    for name, passes in zip(kinds.tests, kinds.passes.T, strict=True):
        columns[name] = passes[kind]
    for field in ("centre", "scale"):
        for name, values in zip(problem.grade_names, getattr(clusters, field).T, strict=True):
            columns[f"{name}_{field}"] = values[cluster]
    return pd.DataFrame(
        columns | {"destination": np.array(problem.place_names)[policy.node.ravel()]}
    )


def read_policy(case: Case, problem: MiningComplex, policy_file: Path, stream_file: Path) -> Policy:
    """Read a policy from a table like that of `policy_table`, and from a table of shares.

    The policy's table must have one row for each period and cluster, and must define each cluster
    alike in all periods. Every kind of block in the problem needs a cluster.
    """
    grade_names = problem.grade_names
    kinds = BlockKinds(case)
    text_columns = ["material", "destination", *["mine"] * bool(case.spec.mines)]
    number_columns = [f"{name}_{field}" for field in ("centre", "scale") for name in grade_names]
    columns = ["period", "cluster", *text_columns, *kinds.tests, *number_columns]
    table = open_table(policy_file).table(columns, text_columns)
    cluster = table.integers("cluster", np.iinfo(np.int16).max)
    # Entry [t, c] is the row of the table for period t and cluster c.
    rows = row_of_each_combination(
        table,
        [read_as_zero_based(table, "period", problem.periods), cluster],
        (problem.periods, cluster.max() + 1),
    )

    material = table.choices("material", kinds.materials)
    mine = table.choices("mine", list(case.spec.mines)) if case.spec.mines else 0 * material
    kind = kinds.kind_of([table.integers(test, 1) for test in kinds.tests], mine, material)
    definitions = np.column_stack([kind, *(table.numbers(name) for name in number_columns)])
    numbers = definitions[:, 1:]
    table.refuse(
        (definitions != definitions[rows[0, cluster]]).any(axis=1),
        "cluster",
        "differs from its first period's",
    )
    table.refuse(
        numbers[:, len(grade_names) :].min(axis=1, initial=1) <= 0,
        "cluster",
        "needs scales above zero",
    )
    if len(missing := np.setdiff1d(problem.kind, kind)):
        raise InputError(f"{policy_file}: no cluster has {kinds.describe(missing[0])}")
    centre, scale = np.hsplit(numbers[rows[0]], 2)
    sent_to = table.choices("destination", problem.place_names)[rows]
    shape = problem.periods, len(problem.flowsheet.target), len(problem.probability)
    shares = read_shares(stream_file, problem.streams, shape, problem.flowsheet.normalise_shares)
    return Policy(Clusters(kind[rows[0]], centre, scale), sent_to, shares)
