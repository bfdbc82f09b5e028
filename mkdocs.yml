site_name: npoint
site_dir: out/site
# A page's address is then its file's name, as in the repository.
use_directory_urls: false
strict: true
exclude_docs: |
  *.py
  __pycache__/
validation:
  invalid_links: true
  invalid_link_anchors: true
theme:
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.superfences:
      custom_fences:
        - {name: math, class: math, format: !!python/name:docs.formulae.as_mathml ""}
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
