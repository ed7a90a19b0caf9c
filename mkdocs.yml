site_name: tmdctl
strict: true
theme: readthedocs
hooks: [docs/site.py]
exclude_docs: |
  site.py
  __pycache__/
markdown_extensions: [tables, pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            docstring_section_style: list
            heading_level: 2
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            filters: ["!^_"]
nav:
  - Start: index.md
  - Jobs: [tall-building.md, chimney.md, earthquakes.md, footbridge.md, active.md]
  - Reference: [conventions.md, model-file.md, report.md, wind.md, devices.md, design.md, api.md, examples.md]
  - Other programs: [importing.md, record-files.md, tables.md, matrices.md, opensees.md]
  - Evidence: [validation.md, numerics.md, performance.md, architecture.md]
