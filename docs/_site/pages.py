"""Add to the manual what only the site has, so that its Markdown stays plain.

Before the build, the folder ``generated`` gets a page for each public name, the changelog, and the
notebooks with their thumbnails. During it, the lists of links in the index become the navigation,
the gallery gets its pictures, and each public name in code type becomes a link to its page.
"""

import base64
import inspect
import json
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

import poliastro_gem10
from poliastro_gem10 import design, plotting, report, studies

DOCS = Path(__file__).parent.parent
GENERATED = DOCS / "generated"
PACKAGE = poliastro_gem10.__name__
# Each public function and class, by the name that follows the package's: "design.frozen".
PUBLIC = {
    f"{module.__name__}.{name}".removeprefix(f"{PACKAGE}."): getattr(module, name)
    for module in (poliastro_gem10, design, studies, plotting, report)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
FULL_NAME = {short: name for name in PUBLIC for short in (name, name.rpartition(".")[2])}


def _reference_page(name: str, thing: Any) -> str:
    head = f"{name}\n{'=' * len(name)}\n\n"
    if not inspect.isclass(thing):
        return f"{head}.. autofunction:: {PACKAGE}.{name}\n"
    if issubclass(thing, Exception):
        return f"{head}.. autoexception:: {PACKAGE}.{name}\n   :show-inheritance:\n"
    page = f"{head}.. autoclass:: {PACKAGE}.{name}\n"
    if "\nAttributes\n" in inspect.getdoc(thing):  # its own docstring has the members
        return page
    page += "   :members:\n   :inherited-members:\n"
    if special := [method for method in ("__call__", "__add__") if method in dir(thing)]:
        page += f"   :special-members: {', '.join(special)}\n"
    return page


def _notebook_page(notebook: Path) -> bytes:
    """Return a notebook with the site's links, and under its title one to download it."""
    content = json.loads(notebook.read_bytes().replace(b"](../docs/", b"](../../"))
    title, _, rest = "".join(content["cells"][0]["source"]).partition("\n")
    link = f"{{download}}`Download this notebook <../../../notebooks/{notebook.name}>`"
    content["cells"][0]["source"] = f"{title}\n\n{link}\n\n{rest}"
    return json.dumps(content).encode()


def _first_plot(notebook: Path) -> bytes:
    cells = json.loads(notebook.read_bytes())["cells"]
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    return base64.b64decode("".join(next(o["image/png"] for o in outputs if "image/png" in o)))


def generate(app: Sphinx) -> None:
    """Bring the folder ``generated`` up to date."""
    changelog = (DOCS.parent / "CHANGELOG.md").read_bytes()
    files = {"changelog.md": changelog.replace(b"](docs/", b"](../")}
    for name, thing in PUBLIC.items():
        files[f"api/{name}.rst"] = _reference_page(name, thing).encode()
    for notebook in (DOCS.parent / "notebooks").glob("*.ipynb"):
        files[f"notebooks/{notebook.name}"] = _notebook_page(notebook)
        files[f"thumbnails/{notebook.stem}.png"] = _first_plot(notebook)
    for path in GENERATED.rglob("*.*"):
        if path.relative_to(GENERATED).as_posix() not in files:
            path.unlink()
    for name, content in files.items():
        path = GENERATED / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists() or path.read_bytes() != content:
            path.write_bytes(content)


def plain_defaults(app: Sphinx, *details: Any) -> tuple[str, str] | None:
    """Write a default value with a unit as one would type it: ``60 * u.s``."""
    *_, signature, result = details
    if not signature:
        return None

    def typed(found: re.Match[str]) -> str:
        return f"{float(found[1]):g} * " + re.sub(r"([a-z]+)", r"u.\1", found[2]).replace(
            "2", "**2"
        )

    return re.sub(r"<Quantity (\S+) (.*?)>", typed, signature), result


def _navigation(pages: list[str], caption: str = "") -> str:
    options = ":hidden:\n" + (f":caption: {caption}\n" if caption else "")
    return "\n```{toctree}\n" + options + "\n" + "\n".join(pages) + "\n```\n"


def adapt(app: Sphinx, page: str, source: list[str]) -> None:
    """Point a page's links at the generated copies, and add the navigation and the gallery."""
    text = source[0].replace("../notebooks/", "generated/notebooks/")
    text = text.replace("../CHANGELOG.md", "generated/changelog.md")
    if page == "index":
        for section in text.split("\n## "):
            if pages := re.findall(r"^- \[.*?\]\((.*?)\.md\)", section, re.MULTILINE):
                text += _navigation(pages, section.partition("\n")[0])
    elif page == "api":
        text += _navigation([f"generated/api/{name}" for name in PUBLIC])
    elif page == "gallery":
        entry = re.compile(r"^- \[(.*?)\]\((generated/notebooks/(.*?)\.ipynb)\)", re.MULTILINE)
        pages = [f"generated/notebooks/{stem}" for *_, stem in entry.findall(text)]
        text = entry.sub(r"- [![A plot](generated/thumbnails/\3.png)\1](\2)", text)
        text += _navigation(pages)
    source[0] = text


def link_names(app: Sphinx, tree: nodes.document) -> None:
    """Make a link of each public name in code type, with or without its arguments."""
    for node in list(tree.findall(nodes.literal)):
        name = FULL_NAME.get(node.astext().partition("(")[0])
        linked = isinstance(node.parent, nodes.reference | nodes.title | addnodes.pending_xref)
        if name and not linked and app.env.docname != f"generated/api/{name}":
            target = {"refdomain": "py", "reftype": "obj", "reftarget": f"{PACKAGE}.{name}"}
            node.replace_self(addnodes.pending_xref("", node.deepcopy(), **target))


def setup(app: Sphinx) -> None:
    """Join the build."""
    app.connect("builder-inited", generate)
    app.connect("autodoc-process-signature", plain_defaults)
    app.connect("source-read", adapt)
    app.connect("doctree-read", link_names)
