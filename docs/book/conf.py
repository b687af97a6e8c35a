"""Sphinx's settings. build.py gathers the sources."""

from docutils import nodes
from sphinx.transforms import SphinxTransform

from wsncore import __version__

project = html_title = "wsncore"
version = release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

nb_execution_mode = "off"  # the book shows the stored outputs, which nbval vouches for
nb_merge_streams = True
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
mathjax_path = "mathjax.js"
mathjax3_config = {"options": {"enableMenu": False}}  # its menu would fetch more from the web

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "sphinx_book_theme"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_copy_source = html_show_copyright = html_domain_indices = False
html_show_search_summary = False  # a browser may not fetch pages from a local folder
html_context = {"default_mode": "light"}  # the figures have white backgrounds
html_theme_options = {
    "navbar_persistent": [],
    "use_download_button": False,
    "use_fullscreen_button": False,
    "footer_content_items": [],
}


class Moduli(SphinxTransform):
    """In a docstring |a| is a modulus, and not a reStructuredText substitution."""

    default_priority = 200  # before substitutions are looked up

    def apply(self):
        for node in list(self.document.findall(nodes.substitution_reference)):
            node.replace_self(nodes.Text(node.rawsource))


def setup(app):
    app.add_transform(Moduli)
