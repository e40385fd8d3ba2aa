import ast
import re
from collections import Counter

from common import ROOT

NAMED_TUPLES = {"_replace", "_asdict", "_fields"}
OTHER_LIBRARIES = {"_getvalue"}  # numba's way to build a value
OTHER_LIBRARIES |= {"_getframe"}  # documented in sys
PACKAGE = ROOT / "poliastro_gem10"
JIT = PACKAGE / "core" / "jit"
INTERNALS = {JIT / "internals.py", *(JIT / "shortcuts").glob("*.py")}


def modules():
    assert all(path.exists() for path in INTERNALS)
    for path in PACKAGE.rglob("*.py"):
        yield path, list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def names_from_outside(nodes):
    """Yield the dotted names that a module imports, and those that it reads from a module."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            yield f"{node.value.id}.{node.attr}"


def test_no_module_reads_anothers_private_names():
    found = []
    for path, nodes in modules():
        if path in INTERNALS:
            continue
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        used = {node.attr for node in attributes} - own - NAMED_TUPLES
        used |= {a.name for node in nodes if isinstance(node, ast.ImportFrom) for a in node.names}
        used -= OTHER_LIBRARIES
        found += [(path.name, name) for name in used if name[0] == "_" and name[1] != "_"]
    assert found == []


def test_no_two_files_functions_or_classes_share_a_name():
    names = Counter()
    for path, (module, *_) in modules():
        names[path.name] += path.name != "__init__.py"
        kinds = ast.FunctionDef | ast.ClassDef
        names.update(node.name.lstrip("_") for node in module.body if isinstance(node, kinds))
    # Both files named protocol.py are released, as imports in the contributors' recipe.
    assert [name for name, count in names.items() if count > 1] == ["protocol.py"]


def modules_using(pattern):
    return {
        path
        for path, nodes in modules()
        if any(re.match(pattern, name) for name in names_from_outside(nodes))
    }


def test_only_the_internals_import_what_numba_keeps_private():
    public = r"(njit|typeof|TypingError|config|types|extending|u?int\d+|float\d+)\b"
    assert modules_using(rf"llvmlite|numba\.(?!{public})") - INTERNALS == set()
    assert JIT / "internals.py" in modules_using("llvmlite")


def test_no_lock_is_left_for_a_fork_to_inherit():
    locking = modules_using(r"threading\.R?Lock|functools\.cached_property")
    assert {path.name for path in locking} == {"locks.py", "msis.py"}  # each renews its own


def test_messages_can_be_printed_in_the_encoding_of_windows():
    found = []
    for path, nodes in modules():
        for node in nodes:
            warns = isinstance(node, ast.Call) and ast.unparse(node.func).endswith("warn")
            shows = isinstance(node, ast.FunctionDef) and node.name in ("__repr__", "__str__")
            if warns or shows or isinstance(node, ast.Raise):
                text = "".join(str(n.value) for n in ast.walk(node) if type(n) is ast.Constant)
                found += [(path.name, c) for c in text if not c.encode("cp1252", "ignore")]
    assert found == []
