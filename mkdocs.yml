site_name: hawkes-moments
site_description: Exact cumulants of Hawkes processes, with simulation, fits and forecasts
site_dir: build/site
use_directory_urls: false
exclude_docs: |
  _site/*.py
  __pycache__/

# The hooks make index.md from the README, and the pages under reference/ from the docstrings.
hooks:
  - docs/_site/repository.py
  - docs/_site/reference.py

nav:
  - Getting started:
      - Overview: index.md
      - installing.md
      - getting-started.md
  - Guides:
      - Fit and forecast:
          - fitting.md
          - events.md
          - exact-times.md
          - timestamps.md
          - cascades.md
          - counts.md
          - weekly-counts.md
          - baselines.md
          - forecasts.md
          - warnings.md
      - Compute with a model:
          - Closed kernels: api.md
          - models.md
          - marks.md
          - distributions.md
          - histories.md
      - Use in your own code:
          - loops.md
          - arrays.md
          - compiled.md
          - autodiff.md
          - generator.md
  - Reference:
      - All names: reference/index.md
      - Fits:
          - reference/bin_events.md
          - reference/fit_events.md
          - reference/fit_model.md
          - reference/fit.md
          - reference/EventFit.md
          - reference/ModelFit.md
          - reference/FitResult.md
          - reference/Estimates.md
          - reference/Forecast.md
          - reference/FitWarning.md
      - Models:
          - reference/Model.md
          - reference/Count.md
          - reference/Intensity.md
          - reference/power_law.md
          - reference/Distribution.md
          - reference/Gradient.md
          - reference/Path.md
      - Closed kernels:
          - reference/cumulant.md
          - reference/moment.md
          - reference/joint_cumulant.md
          - reference/joint_moment.md
          - reference/intensity_cumulant.md
          - reference/intensity_moment.md
          - reference/bin_cumulant.md
          - reference/bin_moment.md
          - reference/borel_cumulant.md
          - reference/borel_moment.md
          - reference/simulate.md
      - Compiled code:
          - reference/numba_api.md
          - reference/jax_api.md
          - reference/torch_api.md
          - reference/cython_api.md
          - reference/get_include.md
          - reference/simd_path.md
      - Formulas:
          - reference/hawkes_generator.md
  - Method and performance:
      - method.md
      - fit-methods.md
      - count-likelihood.md
      - accuracy.md
      - performance.md
      - architecture.md
not_in_nav: |
  /repository/

# In strict mode, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # web fonts would come from the network
  icon:
    logo: material/chart-timeline-variant
  features:
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight
extra:
  generator: false
extra_css:
  - _site/style.css

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search:
      separator: '[\s\-,:()\[\]"`/=]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [build/site-sources]
          options:
            extensions: [docs/_site/docstrings.py]
            docstring_style: numpy
            docstring_section_style: spacy
            docstring_options:
              warn_missing_types: false
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            separate_signature: true
            line_length: 84
            show_bases: false
            show_labels: false
            show_source: false
            show_root_heading: true
            show_root_full_path: false
