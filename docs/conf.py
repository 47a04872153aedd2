"""Sphinx's settings for the manual: sphinx-build -W docs build/site

Nothing is fetched, either when the site is built or when it is read.
"""

import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging

import fastcombss

project = "fastcombss"
release = fastcombss.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# The pages are Markdown as a git host reads it: $...$, fenced math, and links to headings.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only: the quotes in docstrings are Python's

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # they name private aliases, and the docstrings give the types in words
autodoc_default_options = {"members": True}
napoleon_google_docstring = False
napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_theme_options = {"light_css_variables": {"code-font-size": "74%"}}
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"
OPERATOR = '<mo lspace="{0}" rspace="{0}">{1}</mo>'


def _typeset(writer: Any, node: nodes.Element) -> None:
    """Write a formula as MathML, which browsers typeset without a script."""
    block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if block else "inline")
    if unknown := re.findall(r"\\[A-Za-z]+", formula):  # the converter passes these on as text
        logging.getLogger(__name__).warning("unknown in a formula: %s", unknown, location=node)
    # It also sets no space around the name of a function, and too much around a slash.
    formula = re.sub(r"<m[io]>(ln|exp|min|max)</m[io]>", OPERATOR.format("0.17em", r"\1"), formula)
    formula = formula.replace("<mo>&#x0002F;</mo>", OPERATOR.format("0", "/"))
    writer.body.append(f'<div class="formula">{formula}</div>' if block else formula)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
