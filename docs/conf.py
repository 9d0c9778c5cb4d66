"""The manual as a site: the README, docs/, the notebooks, and a reference made from the docstrings.

The source folder is the project's root, so that links between these work as they do in a clone.
"""

import re

from sphinx.errors import ExtensionError

import flexcraft
from flexcraft import blocks, core, design, solvers, systems
from flexcraft.blocks import structures

project = "flexcraft"
release = flexcraft.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/**", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_show_copyright = html_copy_source = False
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run them, and they are stored with their outputs

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give types and shapes
autodoc_inherit_docstrings = False
napoleon_google_docstring = napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]  # several may share a line
toc_object_entries_show_parents = "hide"


def add_contents(app, name, source):
    """Make the site's contents from the README's table of pages, so that they are listed once."""
    if name != root_doc:
        return
    manual = source[0].partition("## Manual")[2]
    parts = {
        job: re.findall(r"\]\((docs/\S+?)\.md\)", pages)
        for job, pages in re.findall(r"^\| (\w[\w ]*) \| (\[.*)$", manual, flags=re.MULTILINE)
    }
    parts |= {"Notebooks": ["notebooks/*"], "Reference": ["docs/reference/*"]}
    for caption, pages in parts.items():
        source[0] += "\n".join(
            ["\n```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages, "```"]
        )


def finish(app, error):
    """Refuse a reference that lacks a public name, and make the README the front page."""
    if error:
        return
    described = app.env.domains["py"].objects
    for module in (flexcraft, core, blocks, structures, solvers, design, systems):
        names = ["load_diagram"] if module is flexcraft else module.__all__
        if missing := [name for name in names if f"{module.__name__}.{name}" not in described]:
            raise ExtensionError(f"The reference of {module.__name__} lacks {', '.join(missing)}.")
    (app.outdir / "index.html").write_bytes((app.outdir / "README.html").read_bytes())


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", finish)
