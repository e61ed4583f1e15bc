classification:
  annual_tonnes: 100000
data:
  assay: assay.csv
  collar: collar.csv
  crs: EPSG:2053
  lithology: lithology.csv
  survey: survey.csv
model:
  block:
  - 30
  - 30
  boundary:
    file: lease.csv
  density: 1.5
  kind: seam
  lithology:
  - C
title: Lo
variables:
  ash:
    unit: '%'
synthetic: true
