"""The site's settings. `make docs` builds it in build/docs."""

import sys
from pathlib import Path

import amod_gym

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project = "amod-gym"
release = amod_gym.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.viewcode",
    "plain_pages",
    "public_names",
]
myst_heading_anchors = 4
smartquotes = False  # it would turn a flag's two hyphens into a dash

autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False  # Gymnasium's and SB3's speak of their own releases
autodoc_mock_imports = ["pettingzoo", "stable_baselines3", "torch"]
python_maximum_signature_line_length = 100
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_show_copyright = False
html_show_sourcelink = False
html_static_path = ["static"]
html_css_files = ["tables.css"]
