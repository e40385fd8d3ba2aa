"""Write equations as MathML, which browsers draw with no script and no download."""

import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx


def _mathml(node: nodes.Element, display: str) -> str:
    """Convert an equation, with TeX's spacing about the names of functions and about a slash."""
    text = convert(node.astext(), display=display)
    text = re.sub(r"<mi>([a-z]{3,})</mi>", r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', text)
    return text.replace("<mo>&#x0002F;</mo>", '<mo lspace="0" rspace="0">/</mo>')


def _inline(writer: Any, node: nodes.math) -> None:
    writer.body.append(_mathml(node, "inline"))
    raise nodes.SkipNode


def _block(writer: Any, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="equation">{_mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    """Offer the renderer that ``html_math_renderer`` names."""
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
