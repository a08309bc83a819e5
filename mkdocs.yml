site_name: sleepnet
site_description: Sleep staging and analysis for scalp, subcutaneous and intracranial EEG
use_directory_urls: false  # so that site/index.html also opens without a server
exclude_docs: "*.py"

theme:
  name: material
  font: false  # nothing is loaded from the internet
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette: {primary: custom}
extra_css: [style.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            heading_level: 3
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Overview: index.md
  - tutorial.md
  - limits.md
  - How to:
      - Stage a recording: staging.md
      - Score in the browser: review.md
      - Stage from a few labels: few-labels.md
      - Label subcutaneous EEG: align.md
      - Measure on your own data: own-data.md
      - Train: training.md
      - Evaluate and benchmark: evaluation.md
      - Handle large corpora: large-corpora.md
      - Export and stream: deployment.md
      - Add your own parts: extending.md
      - Use PyTorch and Lightning: pytorch.md
      - Work with MNE and pandas: python.md
      - Find sleep and wake: sleepwake.md
      - Find REM: rem.md
      - Describe cycles and states: describe.md
      - Detect spindles: spindles.md
      - Decompose into atoms: matching-pursuit.md
  - Reference:
      - recordings.md
      - hypnograms.md
      - corpora.md
      - Preprocessing: preprocessing.md
      - Built-in model: builtin.md
      - networks.md
      - classical.md
      - simulator.md
      - Clustering: clustering.md
      - metrics.md
      - api.md
      - glossary.md
  - Measurements:
      - leaderboard.md
      - performance.md
      - reproduce.md
  - Project:
      - references.md
      - architecture.md
      - contributing.md
