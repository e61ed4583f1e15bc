format: 1
title: Synthetic coal basin with three seams
synthetic: true

data:
  collar: collar.csv
  assay: assay.csv

variables:
  calorific_value: {unit: MJ/kg}
  ash: {unit: "%"}
  moisture: {unit: "%"}
  sulphur: {unit: "%"}
  density: {unit: t/m3}

model:
  kind: seam
  block: [50, 50]
  nodes: [3, 3]
  density: density
  boundary: {buffer: 100}

domains:
  column: seam
  each: # from the top down
    Upper:
    Main:
    Lower:
      barren: [SYN-15]
      # An unbounded model can be kriged but not simulated, so simulation gets one with a sill.
      variograms:
        sulphur: {nugget: 0.04, structures: [{shape: linear, sill: 0.3, ranges: 1000}]}
      factors:
        sulphur: {nugget: 0.1, structures: [{shape: spherical, sill: 0.9, ranges: 1500}]}

resources:
  limits:
    thickness: {min: 1}
    strip_ratio: {max: 12}

classification:
  annual_tonnes: 2000000
  rate_is_assumed: true
  variables: [calorific_value, ash]

report:
  note: The basin and its holes are synthetic.
