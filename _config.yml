# Jupyter Book's settings for every report. A run adds the study's title, author and logo.
title: geostat-study
author: ""
copyright: ""
only_build_toc_files: true

execute:
  execute_notebooks: "off" # papermill has run them

parse:
  myst_enable_extensions: [dollarmath]

html:
  home_page_in_navbar: true
  use_repository_button: false
  use_issues_button: false

latex:
  use_jupyterbook_latex: false # it would number the figures a second time

launch_buttons:
  notebook_interface: ""
  binderhub_url: ""

sphinx:
  config:
    # Jupyter Book's own list also loads Thebe, which would look for a kernel on the network.
    extensions: [myst_nb, jupyter_book, sphinx_external_toc, sphinx_book_theme, sphinx_copybutton, sphinx_togglebutton, sphinx_comments]
    html_copy_source: false # the executed notebooks stay out of the published folder
    html_show_sourcelink: false
    html_show_copyright: false
    html_use_index: false
    html_context: {default_mode: light}
    mathjax_path: tex-svg.js
    mathjax3_config:
      options: {enableMenu: false}
    smartquotes: false
    numfig: false # the report numbers its own figures, alike in every format
    nb_code_prompt_show: show code
    nb_code_prompt_hide: hide code
    nb_merge_streams: true
    html_theme_options: # these replace all that `html` above would give the theme
      extra_footer: Made with geostat-study. It claims compliance with no reporting code.
      navbar_persistent: []
      use_download_button: false
      use_fullscreen_button: false
