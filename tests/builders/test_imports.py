"""The scripts that the tests do not run still import, and use, only what the package has."""

import ast
import re
from importlib import import_module
from pkgutil import resolve_name
from types import ModuleType

from common import ROOT

SCRIPTS = sorted(path for name in ("builders", "benchmarks") for path in ROOT.glob(f"{name}/*.py"))


def imported_names(nodes):
    """Return the objects that a script imports from the package, by their names in the script."""
    found = {}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and re.match(r"poliastro_gem10\b", node.module or ""):
            for alias in node.names:
                found[alias.asname or alias.name] = resolve_name(f"{node.module}.{alias.name}")
        elif isinstance(node, ast.Import):
            ours = [alias for alias in node.names if alias.name == "poliastro_gem10"]
            found |= {alias.asname or alias.name: import_module(alias.name) for alias in ours}
    return found


def test_every_name_that_the_scripts_take_from_the_package_exists():
    used, missing = 0, []
    for path in SCRIPTS:
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        names = imported_names(nodes)
        for node in nodes:
            is_dotted = isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name)
            if is_dotted and isinstance(names.get(node.value.id), ModuleType):
                used += 1
                if not hasattr(names[node.value.id], node.attr):
                    missing.append(f"{path.name}: {ast.unparse(node)}")
    assert used > 0
    assert missing == []
