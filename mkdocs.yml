site_name: npoint
site_dir: out/site
# A page's address is then its file's name, as in the repository.
use_directory_urls: false
strict: true
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/formulae.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
plugins: [search]
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true}}]
nav:
  - Home: index.md
  - Tutorial: [tutorial.md]
  - How-to guides:
      - read-your-extract.md
      - products.md
      - outside-models.md
      - estimates.md
      - scenarios.md
      - following.md
      - reconciling.md
      - lifelib.md
      - batch-use.md
  - Reference:
      - commands.md
      - jobs.md
      - input-files.md
      - bases.md
      - tables-and-curves.md
      - movement.md
      - run-off.md
      - api.md
      - terms.md
      - upgrading.md
  - Methods:
      - accuracy.md
      - performance.md
      - evidence.md
      - methods.md
      - calibration.md
      - by-hand.md
      - last-survivor.md
      - integration.md
      - graduation.md
      - architecture.md
      - credits.md
