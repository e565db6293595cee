"""The files that a user's controller imports from its own folder, which must travel with it."""

import ast
from pathlib import Path

from cosim.errors import blame
from cosim.studies.fingerprint import OWN_PACKAGES


def with_local_imports(path: Path) -> set[Path]:
    """A file and, if it is Python, the modules and packages beside it that it imports, directly or through them."""
    folder = path.parent
    found = {path}
    unread = [path] if path.suffix == ".py" else []
    while unread:
        for name in _imported_names(unread.pop()):
            files = {*folder.glob(f"{name}.py"), *folder.glob(f"{name}/**/*.py")}
            unread += files - found
            found |= files
    return found


def _imported_names(path: Path) -> set[str]:
    """The first part of each name that a file imports, such as "tools" for `tools.prices`. Ours are left out."""
    with blame(path, SyntaxError, OSError, ValueError):
        syntax_tree = ast.parse(path.read_bytes())
    modules: list[str] = []
    for node in ast.walk(syntax_tree):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules.append(node.module)
    first_parts = {module.split(".")[0] for module in modules}
    return first_parts - set(OWN_PACKAGES)
