# The manual's site. Build it with: python3 run.py docs
site_name: drp
site_description: Digital rock physics, from a micro-CT scan to a well log
copyright: MIT licence
strict: true
exclude_docs: |
  _tools/
  *.py
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# An entry with * stands for the pages that match it and are named nowhere else.
nav:
  - Getting started:
      - Overview: index.md
      - install.md
      - Tutorial: tutorial.md
      - data.md
  - Guides:
      - A scan: [analyse.md, scans.md, segmentation.md, fractals.md, trust.md]
      - Its properties:
          [permeability.md, micro-porosity.md, resistivity.md, elasticity.md, two-phase.md]
      - Trends from a scan: [study.md, porosity-range.md, study-properties.md]
      - Large jobs: [whole-scans.md, upscaling.md, large-studies.md, threads.md]
      - Laboratory tables: [tables.md, trends.md, cores.md]
      - Wells:
          [wells.md, lithology.md, permeability-logs.md, shear.md, geomechanics.md, substitution.md]
      - Formulas: [rock-physics.md, correlations.md]
      - Pictures: [figures.md, 3d.md]
  - Gallery:
      - gallery.md
      - Notebooks: ["notebooks/*"]
  - Theory:
      - Overview: theory/index.md
      - "theory/*"
      - Images: [theory/scan-formats.md, theory/segmentation.md, theory/fractals.md]
      - Physics on an image:
          [theory/permeability.md, theory/steady-solver.md, theory/smooth-walls.md,
           theory/micro-porosity.md, theory/upscaling.md, theory/intervals.md, theory/resolution.md,
           theory/conduction.md, theory/elasticity.md, theory/two-phase.md]
      - Trends: [theory/study.md, theory/porosity-range.md, theory/trends.md]
      - Laboratory data and formulas:
          [theory/tables.md, theory/cores.md, theory/rock-physics.md, theory/correlations.md]
      - Wells:
          [theory/wells.md, theory/lithology.md, theory/permeability-logs.md, theory/shear.md,
           theory/geomechanics.md, theory/substitution.md]
      - Running and drawing: [theory/large-studies.md, theory/threads.md, theory/figures.md]
  - Validation:
      - Overview: validation/index.md
      - "validation/*"
      - Scans:
          [validation/known-rocks.md, validation/segmentation.md, validation/flow.md,
           validation/conduction.md, validation/elasticity.md, validation/two-phase.md,
           validation/upscaling.md]
      - Trends:
          [validation/study-2017.md, validation/fractals.md, validation/trends.md,
           validation/porosity-range.md]
      - Time and memory:
          [validation/speed.md, validation/analyse.md, validation/whole-scans.md,
           validation/large-studies.md, validation/threads.md]
      - Cores and wells:
          [validation/cores.md, validation/wells.md, validation/lithology.md,
           validation/permeability-logs.md, validation/shear.md, validation/geomechanics.md,
           validation/substitution.md]
  - Reference:
      - python.md
      - Python API: ["api/*"]
      - command.md
      - Commands: ["commands/*"]
      - glossary.md
      - bibliography.md
  - Project:
      - changelog.md
      - development.md

theme:
  name: material
  font: false
  icon:
    logo: material/cube-scan
  palette:
    primary: blue grey
    accent: deep orange
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight
    - toc.follow
extra_css: [site.css]
extra:
  generator: false

hooks:
  - docs/_tools/executed.py
  - docs/_tools/reference.py
  - docs/_tools/pages.py
  - docs/_tools/offline_search.py

plugins:
  - search:
      # So that "permeability log" also finds drp.permeability_log.
      separator: '[\s\-_,:!=\[\]()"`/]+|\.(?!\d)'
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/_tools/as_imported.py]
            filters: ["!^_"]
            heading_level: 2
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            docstring_section_style: list
            # A signature gives the type, where it helps.
            docstring_options: {warn_missing_types: false, returns_multiple_items: false}

markdown_extensions:
  - tables
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as in the repository's own view of the Markdown.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
