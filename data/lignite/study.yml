format: 1
title: Synthetic lignite seam
synthetic: true

data:
  collar: collar.csv
  assay: assay.csv
  lithology: lithology.csv

variables:
  calorific_value: {unit: kcal/kg, bounds: [0, 7000]}
  ash: {unit: "%"}
  moisture: {unit: "%"}

model:
  kind: volume
  lithology: lignite
  block: [50, 50, 1]
  nodes: [6, 6, 1]
  density: {variable: ash, intercept: 0.8, slope: -0.0036, reciprocal: true}
  boundary: fault_blocks.csv
  surfaces: {fault_blocks: fault_blocks.csv, unfold: proportional}
  composite:
    length: 1
    weight: length
    partings:
      thickness: 0.5
      values: {calorific_value: 1, ash: 75, moisture: 25}

variograms: {lag: 100, lags: 10}

simulation:
  realizations: 100
  method: direct
  decorrelation: msc
  maf_distance: 200
  trend: {axes: z, degree: 1}
  search: {max_samples: 17}

resources:
  limits:
    calorific_value: {min: 2000}
  band: 0.95
  bench: 20

classification:
  annual_tonnes: 1500000
  rate_is_assumed: true

truth: {totals: truth.csv, curves: truth_curves.csv}

report:
  note: >-
    The seam and its holes are synthetic. They were generated after the figures that Sohrabian, Tercan and Hasanpour
    give for the Ömerler lignite, whose data are not public.
