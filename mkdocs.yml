# The settings of the manual's site, which `zensical build` makes.
site_name: swarmops
site_description: Black-box optimization and meta-optimization in plain NumPy
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  *.py
  __pycache__/

# The site asks nothing of another host. Web fonts would, and so would a repo_url on GitHub.
theme:
  font: false
  features: [content.code.copy, navigation.sections, toc.follow]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: {icon: lucide/moon, name: Switch to the dark theme}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: {icon: lucide/sun, name: Switch to the light theme}
extra_css: [api/reference.css]

markdown_extensions:
  - def_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search:
      separator: '[\s\-.,:()]+'  # with the dot, "tune" finds swarmops.tune
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/api/extension.py]
            docstring_style: null  # the extension has made Markdown of the docstrings
            filters: ["!^_"]
            group_by_category: false
            heading_level: 3
            line_length: 76
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - Start: index.md
  - Guides:
      - minimize: minimize.md
      - Problems: problems.md
      - Variables, constraints and noise: variables.md
      - Fitting a model: fitting.md
      - Many fits at once: many-fits.md
      - Many problems of one kind: many-problems.md
      - Costly simulations: simulations.md
      - Outside programs: programs.md
      - Tuning: tuning.md
      - Workers, checkpoints and ask/tell: parallel.md
      - Results: results.md
      - Comparisons and plots: reports.md
      - Wrappers: wrappers.md
      - Choosing a method: methods.md
      - Particle swarms: pso.md
      - Arbitrary precision: precision.md
      - Writing a stage: stages.md
      - Writing a method: extending.md
      - Migrating: migrating.md
  - Reference:
      - Problems in detail: reference/problems.md
      - Runs and results: reference/runs.md
      - Methods and strategies: reference/methods.md
      - Inside Auto: reference/stages.md
      - Inside fit: reference/fitting.md
      - Inside tune and optimize_many: reference/tuning.md
      - Parallel runs in detail: reference/parallel.md
      - Command line: command-line.md
      - HiPPSO files: hippso.md
      - File format: file-format.md
      - Architecture: architecture.md
      - Contributing: contributing.md
  - API reference:
      - api/index.md
      - api/minimize.md
      - api/fitting.md
      - api/optimizers.md
      - api/results.md
      - api/tuning.md
      - api/problems.md
      - api/stages.md
      - api/pso.md
      - api/extending.md
      - api/precision.md
  - Measurements: measurements.md
