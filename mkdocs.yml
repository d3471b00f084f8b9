site_name: Dodson
site_description: Life policy valuations, from raw files to a DuckDB warehouse
# The link keeps the config reference at the address that the first release gave it.
exclude_docs: /config.md

theme:
  name: material
  font: false # A web font would be fetched from outside.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

plugins: [search]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.tasklist
  - toc: { permalink: true }

# `--strict` fails on any of these.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Guides:
      - guide/tutorial.md
      - guide/load-files.md
      - guide/products.md
      - guide/basis.md
      - guide/year-end.md
      - guide/checklist.md
      - guide/capital.md
      - guide/ifrs17.md
      - guide/unattended.md
      - guide/query.md
      - guide/python.md
  - Methods:
      - methods/mortality.md
      - methods/projection.md
      - methods/own-tables.md
      - methods/reserves.md
      - methods/analyses.md
      - methods/curves.md
      - methods/settlements.md
      - methods/surplus.md
      - methods/capital.md
      - methods/ifrs17.md
      - methods/ruin.md
      - methods/collective.md
      - methods/reinsurance.md
      - methods/sampling.md
      - methods/group-pricing.md
      - methods/sources.md
      - methods/departures.md
      - methods/published-values.md
  - Reference:
      - reference/inputs.md
      - reference/policies.md
      - reference/validation.md
      - reference/doubts.md
      - reference/config.md
      - reference/commands.md
      - reference/year-end.md
      - reference/operations.md
      - reference/access.md
      - reference/benchmarks.md
      - reference/report.md
      - reference/data-dictionary.md
      - reference/glossary.md
      - reference/architecture.md
      - reference/extending.md
