title: Folded gold lodes
synthetic: true
data: {collar: collar.csv, assay: assay.csv, density: density.csv}
variables: {au: {unit: g/t}}

model:
  kind: volume
  block: [5, 10, 5]
  nodes: [2, 2, 2]
  topography: topography.csv
  composite: {length: 2}

domains:
  each:
    Main: {solid: Main.obj, caps: {au: 18}, high_grade: {au: {above: 10, within: 20}}}
    Halo: {solid: Halo.obj, caps: {au: 10}}
    East: {solid: East.obj, caps: {au: 10}}
  contacts:
    - {between: [Main, Halo], soft: 2}

zones:
  oxide: {above: base_of_oxide.csv, limits: {au: {min: 0.5}}}
  transition: {above: top_of_fresh.csv, limits: {au: {min: 0.7}}}
  fresh: {limits: {au: {min: 1.0}}}

statistics: {caps_on: assays}

estimation:
  follow: body
  passes:
    - {ranges: [50, 50, 10], min_samples: 8, max_samples: 24, max_per_hole: 4}
    - {ranges: [150, 150, 30], min_samples: 2, max_samples: 24, max_per_hole: 6}

simulation: {realizations: 50}
resources: {estimate: kriged}

classification:
  rule: drawn
  drawn: {measured: measured.obj, indicated: indicated.obj, inferred: inferred.csv}
  annual_tonnes: 600000

audit: their_model.csv
truth: {totals: truth.csv, curves: truth_curves.csv}
report: {metal_units: {au: oz}}
