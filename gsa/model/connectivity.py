"""Directed graphs, each given as the neighbours of every vertex."""

from collections.abc import Iterable, Iterator, Mapping

Graph = Mapping[str, Iterable[str]]


def distances(graph: Graph, starts: Iterable[str]) -> dict[str, int]:
    """The vertices that can be reached from `starts`, nearest first, with the number of edges to each."""
    found = dict.fromkeys(starts, 0)
    queue = list(found)
    for vertex in queue:
        for neighbour in graph.get(vertex, ()):
            if neighbour not in found:
                found[neighbour] = found[vertex] + 1
                queue.append(neighbour)
    return found


def joined(vertices: Iterable[str], edges: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """The graph that has each edge in both directions."""
    graph: dict[str, list[str]] = {vertex: [] for vertex in vertices}
    for a, b in edges:
        graph[a].append(b)
        graph[b].append(a)
    return graph


def reversed_graph(graph: Graph) -> dict[str, list[str]]:
    reverse: dict[str, list[str]] = {vertex: [] for vertex in graph}
    for vertex, neighbours in graph.items():
        for neighbour in neighbours:
            reverse[neighbour].append(vertex)
    return reverse


def strong_components(graph: Graph) -> list[set[str]]:
    """The sets of vertices that can reach each other, each after those that it can reach (Kosaraju's algorithm)."""
    reverse = reversed_graph(graph)
    components: list[set[str]] = []
    placed: set[str] = set()
    for root in reversed(list(_postorder(reverse, reversed(list(graph)), set()))):
        if root not in placed:
            components.append(set(_postorder(graph, [root], placed)))
    return components


def _postorder(graph: Graph, roots: Iterable[str], seen: set[str]) -> Iterator[str]:
    stack = [("", iter(roots))]
    while stack:
        vertex, neighbours = stack[-1]
        following = next((neighbour for neighbour in neighbours if neighbour not in seen), None)
        if following is not None:
            seen.add(following)
            stack.append((following, iter(graph[following])))
        else:
            stack.pop()
            if stack:
                yield vertex
