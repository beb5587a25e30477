"""The manual as a site, by Sphinx. Its home page is the README, whose list of pages gives the menu."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from scripts.docs import DOCS, ROOT

_HOME = "README"


def build(folder: Path) -> list[str]:
    """Returns the faults, such as a broken link or a page that the README does not list."""
    shutil.rmtree(folder, ignore_errors=True)
    options = ["--quiet", "--nitpicky", "--fail-on-warning", "--conf-dir", str(DOCS)]
    done = subprocess.run([sys.executable, "-m", "sphinx", *options, ROOT, folder], capture_output=True, text=True)
    if (home := folder / f"{_HOME}.html").exists():
        shutil.copy(home, folder / "index.html")
    return [done.stderr or "Sphinx failed"] if done.returncode else []


def _add_menu(app: Sphinx, name: str, source: list[str]) -> None:
    if name == _HOME:
        for part in source[0].partition("\n## The manual\n")[2].split("\n### ")[1:]:
            pages = re.findall(r"^\| \[.*?\]\((docs/\S+)\.md\)", part, re.MULTILINE)
            caption = part.partition("\n")[0]
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```\n"])


def _typeset(writer: HTML5Translator, node: nodes.Element) -> None:
    """As MathML, which needs no script from elsewhere."""
    is_block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if is_block else "inline")
    # The converter leaves out the space that TeX puts around these.
    formula = re.sub(r"<mi>(log|exp|sin|~)</mi>", r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', formula)
    writer.body.append(f'<div class="formula">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_menu)
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
