"""The shape of a mining complex: which of its stockpiles and processors feed which."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from pitwise.data.files.text import suggestion
from pitwise.data.schema.sections import MixedStockpile, Node, Pit
from pitwise.data.schema.validation import BadKeyError

Nodes = Mapping[str, Node]


def key_of(nodes: Nodes, name: str) -> str:
    return f"{'stockpiles' if stores(nodes[name]) else 'destinations'}.{name}"


def stores(node: Node) -> bool:
    return isinstance(node, MixedStockpile)


def flow_order(nodes: Nodes) -> list[str]:
    """The nodes, each after all that feed it."""
    suppliers = {name: [other for other in nodes if name in nodes[other].feeds] for name in nodes}
    return list(TopologicalSorter(suppliers).static_order())


def check_network(nodes: Nodes, pits: Iterable[tuple[str, Pit]]) -> None:
    """Refuse a cycle, a dead end, and a node that nothing can reach."""
    for name, node in nodes.items():
        key = key_of(nodes, name)
        if stores(node) and not node.feeds:
            raise BadKeyError(f"{key}.feeds", "is a dead end: a stockpile must feed something")
        if node.accepts == () and not any(name in other.feeds for other in nodes.values()):
            raise BadKeyError(key, "accepts no material, and nothing feeds it")
        _check_feeds(nodes, name)
    for key, pit in pits:
        for target in sorted(pit.mining.transport.keys() - nodes.keys()):
            raise BadKeyError(
                f"{key}mining.transport.{target}", f"is unknown; {suggestion(target, nodes)}"
            )
    try:
        flow_order(nodes)
    except CycleError as error:
        cycle = error.args[1]
        raise BadKeyError(
            f"{key_of(nodes, cycle[0])}.feeds", f"makes a cycle: {' -> '.join(cycle)}"
        ) from None


def fed_with_product(nodes: Nodes) -> list[str]:
    """The nodes that a processor's product can reach."""
    reached: list[str] = []
    for name in flow_order(nodes):
        if name in reached or not stores(nodes[name]):
            reached += nodes[name].feeds
    return list(dict.fromkeys(reached))


def stocked_for(nodes: Nodes, name: str) -> list[str]:
    """The nodes that a block in this stockpile can reach unprocessed. None for a processor."""
    onward = list(nodes[name].feeds) if stores(nodes[name]) else []
    for target in onward:
        if stores(nodes[target]):
            onward += [other for other in nodes[target].feeds if other not in onward]
    return onward


def stocking(nodes: Nodes, name: str) -> list[str]:
    """The stockpiles whose blocks can reach this node unprocessed."""
    return [pile for pile in nodes if name in stocked_for(nodes, pile)]


def _check_feeds(nodes: Nodes, name: str) -> None:
    node, key = nodes[name], key_of(nodes, name)
    if len(set(node.feeds)) < len(node.feeds):
        raise BadKeyError(f"{key}.feeds", "names a node twice")
    for target in sorted(node.transport.keys() - set(node.feeds)):
        raise BadKeyError(f"{key}.transport.{target}", "is not among its feeds")
    for target in node.feeds:
        if target not in nodes:
            raise BadKeyError(f"{key}.feeds", f"{target!r} is unknown; {suggestion(target, nodes)}")
