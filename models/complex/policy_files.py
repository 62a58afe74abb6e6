"""A complex's policy and stream shares as tables, out and back in."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.tables.opening import open_table
from pitwise.data.tables.table import Table, first_repeat
from pitwise.models.complex.mining_complex import MiningComplex
from pitwise.models.core.policy import Clusters, Policy


def policy_table(case: Case, problem: MiningComplex, policy: Policy) -> pd.DataFrame:
    """A row for each period and cluster, with what a planner needs to find a block's cluster."""
    period, cluster = np.indices(policy.node.shape).reshape(2, -1)
    clusters, materials = policy.clusters, case.blocks.materials or ("any",)
    mine, material = np.divmod(clusters.kind[cluster], len(materials))
    columns = {"period": period + 1, "cluster": cluster}
    if case.spec.mines:
        columns["mine"] = np.array(list(case.spec.mines))[mine]
    columns["material"] = np.array(materials)[material]
    for figure in ("centre", "scale"):
        for metal, values in zip(case.spec.metals, getattr(clusters, figure).T, strict=True):
            columns[f"{metal}_{figure}"] = values[cluster]
    return pd.DataFrame(columns | {"destination": np.array(problem.nodes)[policy.node.ravel()]})


def stream_table(problem: MiningComplex, policy: Policy) -> pd.DataFrame:
    """A row for each period, arc and realisation."""
    period, arc, realisation = np.indices(policy.shares.shape).reshape(3, -1)
    source, target = (np.array(problem.nodes)[end[arc]] for end in _arc_ends(problem))
    columns = {"period": period + 1, "from": source, "to": target, "realisation": realisation + 1}
    return pd.DataFrame(columns | {"share": policy.shares.ravel()})


def read_policy(case: Case, problem: MiningComplex, policy_file: Path, stream_file: Path) -> Policy:
    metals, materials = list(case.spec.metals), case.blocks.materials or ("any",)
    words = ["material", "destination", *["mine"] * bool(case.spec.mines)]
    figures = [f"{metal}_{figure}" for figure in ("centre", "scale") for metal in metals]
    table = open_table(policy_file).table(["period", "cluster", *words, *figures], words)
    cluster = table.integers("cluster", np.iinfo(np.int16).max)
    rows = _one_row_each(
        table, [_period(table, problem), cluster], (problem.periods, cluster.max() + 1)
    )

    kind = table.choices("material", materials)
    if case.spec.mines:
        kind += len(materials) * table.choices("mine", list(case.spec.mines))
    numbers = np.column_stack([table.numbers(name) for name in figures])
    described = np.column_stack([kind, numbers])
    table.refuse(
        (described != described[rows[0, cluster]]).any(axis=1),
        "cluster",
        "differs from its first period's",
    )
    table.refuse(numbers[:, len(metals) :].min(axis=1) <= 0, "cluster", "needs scales above zero")
    if len(missing := np.setdiff1d(problem.kind, kind)):
        raise InputError(
            f"{policy_file}: no cluster has material {materials[missing[0] % len(materials)]!r}"
        )
    centre, scale = np.hsplit(numbers[rows[0]], 2)
    node = table.choices("destination", problem.nodes)[rows]
    return Policy(Clusters(kind[rows[0]], centre, scale), node, _read_shares(problem, stream_file))


def _read_shares(problem: MiningComplex, path: Path) -> Floats:
    shape = problem.periods, len(problem.network.target), len(problem.probability)
    if not shape[1]:
        return np.zeros(shape)
    table = open_table(path).table(["period", "from", "to", "realisation", "share"], ["from", "to"])
    arc_between = np.full((len(problem.nodes),) * 2, -1)
    arc_between[_arc_ends(problem)] = np.arange(shape[1])
    arc = arc_between[table.choices("from", problem.nodes), table.choices("to", problem.nodes)]
    table.refuse(arc < 0, "to", "is not fed by that node")
    realisation = table.integers("realisation", shape[2]) - 1
    table.refuse(realisation < 0, "realisation", "is below 1")
    rows = _one_row_each(table, [_period(table, problem), arc, realisation], shape)
    shares = table.numbers("share")[rows]
    wrong = rows[np.abs(problem.network.normalised(shares) - shares) > 1e-6]
    cause = "is not a share: a processor's sum to 1, and a stockpile's to at most 1"
    table.refuse(np.isin(np.arange(rows.size), wrong), "share", cause)
    return shares


def _arc_ends(problem: MiningComplex) -> tuple[Ints, Ints]:
    network = problem.network
    return np.repeat(np.arange(len(problem.nodes)), np.diff(network.first_arc)), network.target


def _period(table: Table, problem: MiningComplex) -> Ints:
    period = table.integers("period", problem.periods)
    table.refuse(period == 0, "period", "is below 1")
    return period - 1


def _one_row_each(table: Table, keys: Sequence[Ints], shape: tuple[int, ...]) -> Ints:
    """The row of every combination of keys."""
    cell = np.ravel_multi_index(tuple(keys), shape)
    if repeat := first_repeat(cell):
        raise InputError(
            f"{table.source}, {table.place(repeat[1])}: repeats {table.place(repeat[0])}"
        )
    if len(cell) < np.prod(shape):
        period = np.setdiff1d(np.arange(np.prod(shape)), cell)[0] // np.prod(shape[1:])
        raise InputError(f"{table.source}: period {period + 1} lacks a row; is the file truncated?")
    return np.argsort(cell).reshape(shape)
