# Fill in the blank values, then: geostat check study.yml
format: 1
title: "survey-left-out"

data:
  collar: "collar.csv"
  assay: "assay.csv"
  length_unit: m  # m or ft, for lengths here and those with no unit; CHECK IT, since no header gives one

variables:  # remove any that are not to be modelled, and give each its unit
  "ash": {unit: "%", column: "ASH_pct"}

model:
  kind: seam  # seam: thickness and qualities in plan; volume: 3-D blocks
  block: [25, 25]  # about a third of the hole spacing
  density: 1.4  # t/m3, in situ

classification:
  annual_tonnes: 100000  # the production rate that the categories are tested on
synthetic: true
