site_name: pumpsched
site_description: Least-cost, audited pump schedules for EPANET water networks
# Plain file names, and nothing fetched from elsewhere, so that the built site opens from a folder.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            # Users do not construct the classes, so their __init__ is no part of the API.
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - Tutorials: [tutorial.md, tutorial-research.md]
  - What goes in:
      [networks.md, tariffs.md, bills.md, sites.md,
       config.md, limits.md, schedules.md, measured-levels.md]
  - What comes out: [outputs.md, control-room.md, water-age.md, pump-efficiency.md]
  - Using it: [operating.md, backtest.md, web.md, dispatch.md]
  - Methods: [auto.md, methods.md, experiments.md, studies.md]
  - Reference: [api.md, glossary.md, developing.md]
