site_name: critcorr
site_dir: build/site
strict: true
theme:
  name: material
  font: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
hooks:
  - .ci/source_pages.py
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/layout]
          options:
            docstring_style: numpy
            # Parameters that several functions share are documented once, and listed together.
            docstring_options: { warnings: false }
            docstring_section_style: list
            heading_level: 3
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - Guide: guide.md
  - Methods: methods.md
  - Equations: equations.md
  - Python: python.md
  - Command line: command-line.md
  - Times: times.md
  - Tables: tables.md
  - API: api.md
  - Validation:
      - validation/pairs.md
      - validation/searches.md
      - validation/fields.md
      - validation/relations.md
      - validation/several.md
      - validation/known.md
      - validation/constants.md
      - validation/tables.md
      - validation/reproduction.md
      - validation/benchmarks.md
  - Architecture: architecture.md
