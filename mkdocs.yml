site_name: cepac
site_description: A patient-level simulator of HIV in children
# Pages link to each other's files, so the built manual opens from a folder, with no server.
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the network
  navigation_depth: 2
extra_css: [manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - What it can answer: index.md
      - Installing: install.md
      - Tutorial: tutorial.md
      - The bundled questions: questions.md
      - How far to trust it: trust.md
      - Glossary: glossary.md
  - How to:
      - Use a country's figures: countries.md
      - Put in your prices: prices.md
      - Try a new regimen: regimen.md
      - Fit your programme's data: fitting.md
      - Import a Spectrum file: spectrum.md
      - Project a country's programme: projection.md
      - Make a budget: budget.md
      - Write a brief: reports.md
  - Analyses:
      - Comparing strategies: comparisons.md
      - Uncertainty: uncertainty.md
      - Predicting studies: studies.md
  - The model:
      - In one page: model.md
      - The untreated disease: untreated.md
      - Who enters: cohorts.md
      - Treatment and costs: care.md
      - Adherence and interventions: programmes.md
      - Exposed infants: infants.md
      - All births: births.md
      - Calendar years: calendar.md
      - Beside the original program: original.md
  - Files:
      - Scenarios: scenarios.md
      - Workbooks: workbooks.md
      - Exports: spreadsheets.md
      - Tables: tables.md
      - Patient records: records.md
      - Results: results.md
  - Adult models:
      - The four models: adults.md
      - HSV-2 therapy: hsv2-therapy.md
      - ART scale-up: art-scale-up.md
      - Rwanda's care continuum: rwanda-continuum.md
      - Chronic disease in Zimbabwe: zimbabwe-ncd.md
  - Reference:
      - Inputs: inputs.md
      - Adult inputs: adult-inputs.md
      - Outcomes: outcomes.md
      - Python: api.md
      - Benchmarks: benchmarks.md
      - Upgrading: upgrading.md
