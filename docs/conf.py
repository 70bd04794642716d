"""The site that `make docs` builds."""

from pygments.lexers import TextLexer
from sphinx.highlighting import lexers

lexers["csv"] = TextLexer()

project = "fdepth-dask"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", project, False
default_role = "code"
myst_heading_anchors = 3
autodoc_typehints = "none"
napoleon_use_ivar = True
