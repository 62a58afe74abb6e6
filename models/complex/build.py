"""From a `complex` case to its problem."""

from collections.abc import Iterator

import numpy as np

from pitwise.data import economics
from pitwise.data.amounts import Kind, stated_at
from pitwise.data.case import Case
from pitwise.data.errors import InputError
from pitwise.data.kernels.arrays import Floats
from pitwise.data.schema.network import flow_order
from pitwise.data.schema.sections import Destination, MixedStockpile, Node
from pitwise.models.base.case_model import mining_alone
from pitwise.models.complex.mining_complex import Measure, Target
from pitwise.models.complex.network import TONNES, Network
from pitwise.models.complex.problem import ComplexProblem
from pitwise.models.core.limits import Limit
from pitwise.models.core.policy import Clusters


def complex_problem(case: Case) -> ComplexProblem:
    spec, blocks = case.spec, case.blocks
    nodes = {name: spec.nodes[name] for name in flow_order(spec.nodes)}
    materials = blocks.materials or ("",)
    material = (
        np.zeros(blocks.tonnes.shape, np.int16) if blocks.material is None else blocks.material
    )
    kind = (case.pit_of[:, None] * len(materials) + material).astype(np.int32)
    accepts = [
        [node.accepts is None or m in node.accepts for node in nodes.values()] for m in materials
    ]
    if not np.any(accepts, axis=1).all():
        raise InputError(f"{case.path}: destinations: none accepts the mined blocks")
    haulage = [
        [pit.mining.transport.get(name, 0.0) for name in nodes] for pit in spec.pits.values()
    ]
    grades = np.stack([blocks.grades[metal] for metal in spec.metals], axis=2)
    metals = [economics.contained_metal(case, metal) for metal in spec.metals]
    return ComplexProblem(
        **mining_alone(case).fields(),
        network=_network(case, nodes),
        nodes=tuple(nodes),
        targets=tuple(_targets(case, nodes)),
        content=np.stack([blocks.tonnes, *metals], axis=1),
        grades=grades,
        kind=kind,
        accepts=np.tile(accepts, (len(spec.pits), 1)),
        haulage=np.repeat(
            haulage + economics.mining_cost_rise(case)[:, :, None], len(materials), axis=1
        ),
        clusters=Clusters.fit(kind, grades, spec.policy.clusters_per_material),
    )


def _network(case: Case, nodes: dict[str, Node]) -> Network:
    spec, names = case.spec, list(nodes)
    arcs = [(node, target) for node in nodes.values() for target in node.feeds]
    cost, mass_pull = np.zeros((spec.periods, len(nodes))), np.ones(len(nodes))
    price = np.zeros((spec.periods, len(nodes), len(spec.metals)))
    for v, node in enumerate(nodes.values()):
        if isinstance(node, MixedStockpile):
            cost[:, v] = node.send_cost
        elif isinstance(node, Destination):
            cost[:, v], mass_pull[v] = node.cost, node.mass_pull
            for m, (name, metal) in enumerate(() if node.feeds else spec.metals.items()):
                price[:, v, m] = np.subtract(
                    metal.price, node.selling_cost.get(name, metal.selling_cost)
                )
    arc_cost = [
        getattr(node, "reclaim_cost", 0.0) + node.transport.get(to, 0.0) for node, to in arcs
    ]
    curves = _curves(
        [[getattr(n, "recovery", {}).get(m, 0.0) for m in spec.metals] for n in nodes.values()]
    )
    return Network(
        np.array([name in spec.stockpiles for name in nodes]),
        cost,
        price,
        mass_pull,
        curve_grade=np.ascontiguousarray(curves[..., 0]),
        curve_recovery=np.ascontiguousarray(curves[..., 1]),
        metal_in_a_tonne=np.array(
            [economics.metal_in_a_tonne(case, metal) for metal in spec.metals]
        ),
        first_arc=np.cumsum([0, *(len(node.feeds) for node in nodes.values())]),
        target=np.array([names.index(target) for _, target in arcs], np.int64),
        arc_cost=np.tile(arc_cost, (spec.periods, 1)),
    )


def _curves(recoveries: list[list[float | tuple[tuple[float, float], ...]]]) -> Floats:
    """[V, M, P, 2] Every recovery as a curve with the same number of points."""
    curves = [[r if isinstance(r, tuple) else ((0.0, r),) for r in row] for row in recoveries]
    points = max(len(curve) for row in curves for curve in row)
    return np.array(
        [
            [[*c, *((c[-1][0] + i, c[-1][1]) for i in range(1, 1 + points - len(c)))] for c in row]
            for row in curves
        ]
    )


def _targets(case: Case, nodes: dict[str, Node]) -> Iterator[Target]:
    spec, attribute = case.spec, {name: 1 + m for m, name in enumerate(case.spec.metals)}
    for v, name in enumerate(nodes):
        metal = Measure.HELD if name in spec.stockpiles else Measure.PRODUCT
        measures = {Kind.TONNES: Measure.HELD, Kind.METAL: metal, Kind.GRADE: Measure.GRADE}
        for quantity, keys in stated_at(spec, name):
            if (limit := Limit.of(quantity, keys, spec)).binds:
                counted = TONNES if quantity.is_rock else attribute[quantity.metal]
                yield Target(limit, v, measures[quantity.kind], counted)
