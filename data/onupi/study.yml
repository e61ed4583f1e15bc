format: 1
title: Onupi coal field
seed: 1

data:
  collar: collar.csv
  survey: survey.csv
  assay: assay.csv
  lithology: lithology.csv
  barren: [ONPE-02, ONPE-10, ONPE-17, ONPE-20, ONPO-03] # found no coal: zero thickness
  abandoned: [ONPE-22] # the rods jammed: it tells nothing

variables:
  fixed_carbon: {unit: "%"}
  ash: {unit: "%"}
  moisture: {unit: "%"}
  volatile_matter: {unit: "%"}
  # The published kcal/kg column is 2.2 times too low: see README.md.
  calorific_value: {unit: MJ/kg, column: CV (Btu/lb), convert_from: Btu/lb}

composition:
  parts: [moisture, ash, fixed_carbon, volatile_matter]
  partition:
    - [-1, 1, 1, 1]
    - [0, -1, 1, 1]
    - [0, 0, -1, 1]

model:
  kind: seam
  lithology: C
  block: [10, 10]
  density: 1.3
  # No boundary is given, so it is the convex hull of the holes, with no buffer.

statistics: {declustering: polygons}

simulation:
  realizations: 100
  method: cosimulation

resources:
  limits:
    thickness: {min: 0.5}
    overburden: {max: 35}
    fixed_carbon: {min: 33}
  dilution: 0.1
  recovery: 0.9
  waste: {ash: 100, moisture: 0, fixed_carbon: 0, volatile_matter: 0, calorific_value: 0} # taken as pure rock
  bench: 2

classification:
  annual_tonnes: 200000
  rate_is_assumed: true
  variables: [fixed_carbon, calorific_value] # with the tonnes, what the coal is mined for

report:
  note: >-
    The holes are those published by Oniyide and Asitonka (2025, doi 10.9790/1813-140680123) for Onupi, Kogi State,
    Nigeria, with their coordinates shifted for confidentiality. That paper reports 2.79 Mt, but its own area, mean
    thickness and density give 0.81 Mt, on more ground than the hull of the holes that is used here.
