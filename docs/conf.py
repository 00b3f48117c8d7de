"""The site: `make docs`. Its source is the whole checkout, so that links work there too."""

import sionna_pcm

project, release = "sionna-pcm", sionna_pcm.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "index"
include_patterns = [
    "index.md",
    "docs/**.md",
    "tutorials/*.ipynb",
    "tutorials/*.md",
    "benchmarks/**.md",
]
default_role = "code"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # `make tutorials` saves their outputs
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = project
html_show_copyright = False
html_static_path, html_css_files = ["static"], ["site.css"]
