site_name: pysnowcrab
site_description: Bayesian stock assessment in Python and Stan
# The built site opens from a folder, and loads nothing from the network. Its search needs a server.
use_directory_urls: false

theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.footer, content.code.copy]

extra_css: [site.css]
extra: {generator: false}

hooks:
  - docs/hooks/formulas.py
  - docs/hooks/repository.py
  - docs/hooks/reference.py
exclude_docs: /hooks/
not_in_nav: /api/
watch: [pysnowcrab, notebooks]

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # GitHub's anchors, so that one link serves the repository and the site.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false

nav:
  - Home:
      - index.md
      - Overview and limits: repository/README.md
      - repository/CHANGELOG.md
  - Tutorials:
      - your-stock.md
      - Snow crab: repository/notebooks/snow-crab.md
      - Pacific cod: repository/notebooks/cod.md
      - From carapace widths to advice: repository/notebooks/widths-to-advice.md
      - A crab stock by width class: repository/notebooks/size-structured.md
      - Checking a model: repository/notebooks/model-checking.md
      - Trying a rule: repository/notebooks/closed-loop.md
  - Tasks:
      - input-files.md
      - age-data.md
      - report.md
      - asking-again.md
      - diagnostics.md
      - plots.md
      - gallery.md
      - from-frasyr.md
      - report-methods.md
  - Methods:
      - Preparing data:
          - instars.md
          - lengths-to-ages.md
          - cpue.md
          - natural-mortality.md
      - Fitting a stock:
          - crab-model.md
          - size-model.md
          - vpa.md
          - state-space.md
          - ensembles.md
      - Giving advice:
          - stock-recruitment.md
          - advice.md
          - proxy-points.md
          - procedures.md
          - management.md
  - Reference:
      - assessment-file.md
      - api.md
      - command-line.md
      - engines.md
      - glossary.md
      - report-methods.md
      - sources.md
      - Validation:
          - validation.md
          - Input files: validation/input-files.md
          - Instars and swept area: validation/instars.md
          - Lengths and CPUE: validation/lengths-and-cpue.md
          - Crab cohort model: validation/cohort.md
          - Size-structured model: validation/size.md
          - VPA: validation/vpa.md
          - State-space model: validation/state-space.md
          - Ensembles: validation/ensemble.md
          - Stock and recruitment: validation/stock-recruitment.md
          - Advice: validation/advice.md
          - Closed loops: validation/management.md
          - Diagnostics: validation/diagnostics.md
          - Engines: validation/engines.md
      - Performance:
          - performance.md
          - Input files: performance/input-files.md
          - Instars: performance/instars.md
          - CPUE: performance/cpue.md
          - Crab cohort model: performance/cohort.md
          - Size-structured model: performance/size.md
          - VPA: performance/vpa.md
          - State-space model: performance/state-space.md
          - Stock and recruitment: performance/stock-recruitment.md
          - Advice: performance/advice.md
          - Closed loops: performance/management.md
          - Diagnostics: performance/diagnostics.md
      - For developers:
          - architecture.md
          - adding-a-model.md
          - repository/CONTRIBUTING.md
