"""Settings of the manual's site. Build it with: sphinx-build -W docs site"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).with_name("site")))

project = "vnacal"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "generated_pages",
    "offline_math",
]
nitpicky = True
default_role = "code"
smartquotes_action = "D"  # only dashes, so that quoted values can be copied

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # each argument is described in words
napoleon_use_ivar = True
napoleon_attr_annotations = False
napoleon_use_rtype = False

html_theme = "furo"
html_title = "The vnacal manual"
html_favicon = "../vnacal/page/static/icon.svg"
html_static_path = ["site/manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
copybutton_exclude = ".linenos"
