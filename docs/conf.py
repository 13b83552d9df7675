"""The manual's settings. Build it with ``sphinx-build -W docs docs/_build``."""

import shutil
from pathlib import Path

import pysal_ppp

project = "pysal_ppp"
author = "The pysal_ppp developers"
copyright = author
release = version = pysal_ppp.__version__

extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["_templates"]
exclude_patterns = ["_build", "jupyter_execute"]
default_role = "py:obj"
myst_heading_anchors = 3

# Sphinx reads only what is under this folder. The notebooks come with their output.
_HERE = Path(__file__).parent
shutil.rmtree(_HERE / "notebooks", ignore_errors=True)
shutil.copytree(_HERE.parent / "notebooks", _HERE / "notebooks")
nb_execution_mode = "off"

autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = f"pysal_ppp {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_sourcelink = False
html_sidebars = {"index": [], "tutorial": [], "changelog": []}
