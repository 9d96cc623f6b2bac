site_name: vqls-mps
docs_dir: ..
site_dir: ../../site
exclude_docs: tools/
use_directory_urls: false # so that it opens from the disk, without a server
strict: true
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
hooks: [pages.py]
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            filters: ["!^_", "^__call__$"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - Learning: [tutorial.md, examples.md, method.md, proof.md]
  - Systems: [problems.md, systems.md, files.md, frameworks.md]
  - Studies: [training.md, sweeps.md, extending.md]
  - Measuring: [shots.md, rigetti.md]
  - Facts: [reproduction.md, performance.md, limits.md]
  - Reference:
      - reference/python.md
      - reference/rigetti.md
      - reference/studies.md
      - reference/commands.md
      - reference/formats.md
  - contributing.md
