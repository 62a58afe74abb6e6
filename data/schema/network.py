"""The shape of a mining complex: which of its stockpiles and processors feed which."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

from pitwise.data.text import suggestion
from pitwise.data.validation import BadKeyError

if TYPE_CHECKING:
    from pitwise.data.schema.sections import Node
    from pitwise.data.schema.spec import CaseSpec


def flow_order(nodes: Mapping[str, "Node"]) -> list[str]:
    """The nodes, each after all that feed it."""
    suppliers = {name: [other for other in nodes if name in nodes[other].feeds] for name in nodes}
    return list(TopologicalSorter(suppliers).static_order())


def check_network(spec: "CaseSpec") -> None:
    """Refuse a cycle, a dead end, and a node that nothing can reach."""
    nodes = spec.nodes
    if twice := spec.destinations.keys() & spec.stockpiles.keys():
        raise BadKeyError(f"stockpiles.{min(twice)}", "is also the name of a destination")
    for name, node in nodes.items():
        key = spec.key_of(name)
        if name in spec.stockpiles and not node.feeds:
            raise BadKeyError(f"{key}.feeds", "is a dead end: a stockpile must feed something")
        if node.accepts == () and not any(name in other.feeds for other in nodes.values()):
            raise BadKeyError(key, "accepts no material, and nothing feeds it")
        _check_feeds(spec, name)
    for key, pit in spec.pit_keys():
        for target in pit.mining.transport.keys() - nodes.keys():
            raise BadKeyError(
                f"{key}mining.transport.{target}", f"is unknown; {suggestion(target, nodes)}"
            )
    try:
        flow_order(nodes)
    except CycleError as error:
        cycle = error.args[1]
        raise BadKeyError(
            f"{spec.key_of(cycle[0])}.feeds", f"makes a cycle: {' -> '.join(cycle)}"
        ) from None


def check_stocked_materials(spec: "CaseSpec", materials: Collection[str]) -> None:
    """Refuse a material that stockpiles would pass to a node that does not accept it."""
    nodes = spec.nodes
    held = {
        name: {m for m in materials if pile.accepts is None or m in pile.accepts}
        for name, pile in spec.stockpiles.items()
    }
    for name in filter(held.__contains__, flow_order(nodes)):
        for target in nodes[name].feeds:
            _check_accepted(spec, name, held[name], target)
            if target in held:
                held[target] |= held[name]


def _check_accepted(spec: "CaseSpec", pile: str, held: Collection[str], target: str) -> None:
    taken = spec.nodes[target].accepts
    if taken and (refused := set(held) - set(taken)):
        raise BadKeyError(
            f"stockpiles.{pile}.feeds",
            f"{target} does not accept material {min(refused)!r}, which this stockpile holds; "
            "limit what it takes, and what feeds it, with accepts",
        )


def _check_feeds(spec: "CaseSpec", name: str) -> None:
    nodes, node, key = spec.nodes, spec.nodes[name], spec.key_of(name)
    if len(set(node.feeds)) < len(node.feeds):
        raise BadKeyError(f"{key}.feeds", "names a node twice")
    for target in node.transport.keys() - set(node.feeds):
        raise BadKeyError(f"{key}.transport.{target}", "is not among its feeds")
    for target in node.feeds:
        if target not in nodes:
            raise BadKeyError(f"{key}.feeds", f"{target!r} is unknown; {suggestion(target, nodes)}")
        if name in spec.stockpiles:
            _check_accepted(spec, name, node.accepts or (), target)
