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
  basis: in situ
  boundary: {buffer: 100}
  working_section:
    min_thickness: 0.5
    max_parting: 0.3
    limits: {ash: {max: 45}}
    parting: {calorific_value: 1, ash: 82, moisture: 12, sulphur: 0.5, density: 2.2}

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
  depth_bands: [40, 60]

classification:
  annual_tonnes: 2000000
  rate_is_assumed: true
  variables: [calorific_value, ash]

report:
  note: The basin and its holes are synthetic.
