site_name: cocons
site_description: Constrained black-box solvers, campaigns and reports for COCO's bbob-constrained suite
use_directory_urls: false # so that site/index.html opens without a server
strict: true

theme:
  name: material
  font: false # web fonts would need the network
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

hooks: [.ci/site_hooks.py]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 2
            members_order: source
            merge_init_into_class: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Tasks:
      - Adding a solver: adding-a-solver.md
      - Building a variant from parts: parts.md
      - Debugging a solver: debugging.md
      - Tuning a solver: tuning.md
      - Running campaigns: campaigns.md
      - Resuming a campaign: resuming.md
      - Running on a cluster: cluster.md
      - Benchmarking on your own problems: own-problems.md
      - Benchmarking under conditions: conditions.md
      - Making reports: reports.md
      - Testing differences: statistics.md
      - Adding reference runs: reference-runs.md
      - Reading other people's data: outside-data.md
      - Writing a BBOB paper: bbob-paper.md
      - Solving one problem: minimize.md
      - Driving a simulator: simulators.md
  - Solvers:
      - Choosing a solver: solvers.md
      - Augmented Lagrangian and penalties: solvers/lagrangian.md
      - lcCMSA-ES: solvers/lccmsa.md
      - Kramer's methods: solvers/kramer.md
      - sqp-cma: solvers/sqp-cma.md
      - sqp-cma when constraints say less: solvers/sqp-cma-settings.md
      - Differential evolution: solvers/de.md
      - εMAg-ES: solvers/eps-mag-es.md
      - Active-Set ES: solvers/active-set-es.md
      - SACOBRA: solvers/sacobra.md
      - Baselines: solvers/baselines.md
  - Results:
      - Comparisons: results.md
      - Spettel's comparison: solvers/spettel-comparison.md
  - Reference:
      - Suites: suites.md
      - Preprocessing: preprocessing.md
      - Folder format: folder-format.md
      - Journal format: journal-format.md
      - Architecture: architecture.md
      - API:
          - cocons.solvers: api/solvers.md
          - cocons.solvers.parts: api/parts.md
          - cocons.experiments: api/experiments.md
          - cocons.postprocess: api/postprocess.md
          - cocons.preprocess: api/preprocess.md
