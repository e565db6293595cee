"""The tree that the parents of [[site.circuits]] make."""

from collections.abc import Sequence

from cosim.phrases import suggest


def paths_to_root(names: Sequence[str], parents: Sequence[str | None]) -> list[list[int]]:
    """For each circuit, its own position and those of all that feed it. Raises ValueError if they make no tree."""
    for position, (name, parent) in enumerate(zip(names, parents, strict=True)):
        if name in names[:position]:
            first = names.index(name) + 1
            raise ValueError(f'circuits {first} and {position + 1} are both named "{name}". Rename one')
        if parent == name:
            raise ValueError(f'circuit "{name}" is its own parent. Leave parent out if no other circuit feeds it')
        if parent is not None and parent not in names:
            others = [other for other in names if other != name]
            hint = suggest(parent, others) if others else "Leave parent out"
            raise ValueError(f'circuit "{name}" has the unknown parent "{parent}". {hint}')
    return [_path_from(position, names, parents) for position in range(len(names))]


def _path_from(position: int, names: Sequence[str], parents: Sequence[str | None]) -> list[int]:
    path = [position]
    while (parent := parents[path[-1]]) is not None:
        above = names.index(parent)
        if above in path:
            loop = " → ".join(f'"{names[member]}"' for member in [*path[path.index(above) :], above])
            raise ValueError(f"the parents of these circuits make a loop: {loop}. One of them must have no parent")
        path.append(above)
    return path
