# Read by build.py, which builds from a copy of the repository's pages.
title: Variance reduction with neighbours
author: the nsaga authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [downloads]

execute:
  execute_notebooks: force
  timeout: 600
  show_tb: true
  stderr_output: warn

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

latex:
  use_jupyterbook_latex: false

sphinx:
  local_extensions:
    hooks: .
  config:
    # The whole list: Jupyter Book's own adds Thebe, which calls other sites.
    extensions:
      - myst_nb
      - jupyter_book
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_exercise
      - sphinx_external_toc
      - sphinx_proof
      - sphinx_togglebutton
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx.ext.viewcode
      - hooks
    project: nsaga
    language: en
    html_favicon: _static/favicon.svg
    html_use_index: false
    html_domain_indices: false
    html_show_copyright: false
    html_scaled_image_link: false
    html_theme_options:
      home_page_in_toc: true
      search_bar_text: Search the course
      use_fullscreen_button: false
    html_context:
      default_mode: auto
    myst_heading_anchors: 4
    nb_ipywidgets_js: {}
    nb_merge_streams: true
    exercise_style: solution_follow_exercise
    proof_minimal_theme: true
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_google_docstring: false
    napoleon_use_rtype: false
