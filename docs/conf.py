"""Sphinx's settings. Build the site by `scripts/manual site`."""

import simstudy

project, release = "simstudy", simstudy.__version__
extensions = ["myst_parser", "sphinx_copybutton", "scripts.docs.site"]
root_doc, include_patterns = "README", ["README.md", "docs/**"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # which would make a dash of --help

html_theme, html_title, html_math_renderer = "furo", "simstudy", "mathml"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_show_copyright = html_copy_source = html_use_index = False
