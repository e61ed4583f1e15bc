# Publishes a study's HTML report to GitHub Pages. In the repository's settings, set the source of Pages to GitHub Actions.
# It runs only when asked, since the report holds the block model and the places of the holes.
name: Publish the report

on:
  workflow_dispatch:
    inputs:
      study:
        description: The study file
        default: data/onupi/study.yml

permissions:
  contents: read
  pages: write
  id-token: write

jobs:
  publish:
    runs-on: ubuntu-latest
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.14"
      - run: pip install --constraint constraints.txt ".[pdf,gis]"
      - run: geostat run "$STUDY" --out site
        env:
          STUDY: ${{ inputs.study }}
      - uses: actions/upload-pages-artifact@v5
        with:
          path: site/html
      - id: deployment
        uses: actions/deploy-pages@v5
