format: 1
title: Synthetic gold placer
synthetic: true

data: {samples: pits.csv}

variables:
  gold: {unit: g/m3, accumulate: true, cap: {deviations: 2}}

model:
  kind: seam
  thickness: thickness
  block: [15, 15]
  nodes: [3, 3]
  density: 2.0

domains:
  each:
    1A: {polygon: block_1A.csv}
    1B: {polygon: block_1B.csv, density: 2.2}
    "2": {polygon: block_2.csv}
    "3": {polygon: block_3.csv}

statistics: {declustering: polygons}

estimation:
  search: {ranges: 90, min_samples: 4, max_samples: 8}
  section_azimuth: 0

resources:
  limits:
    gold: {min: 0.2}

classification:
  annual_tonnes: 300000
  rate_is_assumed: true

truth: {totals: truth.csv, curves: truth_curves.csv}

scenarios:
  Higher cut-off: {resources.limits.gold.min: 0.5}
  No cap: {variables.gold.cap: null}
  Larger blocks: {model.block: [30, 30], model.nodes: [6, 6]}

report:
  author: The geostat-study developers
  effective_date: 2026-12-21
  text: {introduction: introduction.md, geology: geology.md}
  note: The placer and its pits are synthetic, generated after the tables of Engmann's (1995) thesis on Nkroful.
