# The holes are as distributed with drilldown. The domains, caps, density, prices and costs are assumed.
title: Copper Creek
data:
  collar:
    file: copper_creek/collar.csv
    url: https://raw.githubusercontent.com/cardinalgeo/drilldown/5d65814f1bffa4018a134c957666630eadd43c61/drilldown/examples/data/copper_creek/collar.csv
    sha256: 731085f93d1483cdc672cdecbe8ea8a42787c76830e03d2a78b19ae23b71d30c
  survey:
    file: copper_creek/survey.csv
    url: https://raw.githubusercontent.com/cardinalgeo/drilldown/5d65814f1bffa4018a134c957666630eadd43c61/drilldown/examples/data/copper_creek/survey.csv
    sha256: 6d53497e7e4d382823b87b962b37474cab3df716433b45f185e30be67062842d
  assay:
    file: copper_creek/assay.csv
    url: https://raw.githubusercontent.com/cardinalgeo/drilldown/5d65814f1bffa4018a134c957666630eadd43c61/drilldown/examples/data/copper_creek/assay.csv
    sha256: e16070a5e038fd0b6dd1e6a3c0f2bb0176fc856cd8032fa2aa7c2ea04094a8bf
  lithology:
    file: copper_creek/lithology.csv
    url: https://raw.githubusercontent.com/cardinalgeo/drilldown/5d65814f1bffa4018a134c957666630eadd43c61/drilldown/examples/data/copper_creek/lithology.csv
    sha256: e15b60a276101b37abc4b3e784007061de23fd4e25bfed5df24cc16c1c6a9ff3
  abandoned: [AR-3, CS-1, REX-16-085, REX-16-086]
  repairs: {overlaps: trim, duplicate_samples: first, negative_grades: below_detection}

variables:
  cu: {column: Cu_pct, unit: "%"}
  mo: {column: Mo_pct, unit: "%"}
  ag: {column: Ag_ppm, unit: ppm}

derived:
  nsr:
    metals:
      cu: {price: 3.45, per: lb, recovery: 0.92, payable: 0.965}
      mo: {price: 13, per: lb, recovery: 0.75, payable: 0.985}
      ag: {price: 20, per: oz, recovery: 0.5, payable: 0.95}
  cueq:
    equivalent: cu
    metals:
      cu: {price: 3.45, per: lb, recovery: 0.92, payable: 0.965}
      mo: {price: 13, per: lb, recovery: 0.75, payable: 0.985}
      ag: {price: 20, per: oz, recovery: 0.5, payable: 0.95}

model:
  kind: volume
  composite: {length: 10}
  block: [30, 30, 20]
  nodes: [2, 2, 1]
  boundary: {file: boundary.csv}
  distance: [120, 60]
  elevations: [0, 1420]
  density: 2.63

domains:
  each:
    Breccia:
      codes: [bx, bxp, Bxce, Bxcr, Bxh, Bxim, Bxm, Bxt, Bxtm]
      caps: {cu: {value: 7}, mo: {value: 0.35}, ag: {value: 40}}
    Porphyry:
      codes: [CGp, Fels, GHv, Maf, NC, NR, Sed, Bxi, fg, gd, gdb, gdf, gdp, gdp1, gdp2, gdp3, mgp, pqd]
      caps: {cu: {value: 2}, mo: {value: 0.1}, ag: {value: 10}}

simulation: {realizations: 20}
classification: {annual_tonnes: 11000000, variables: [cu]}

resources:
  pit: {slope: 47, value: nsr, mining_cost: 2.25, processing_cost: 8.8}
  underground: {limits: {nsr: {min: 21}}}
  waste_density: 2.63
  prices_are_assumed: true

report: {metal_units: {cu: lb, mo: lb, ag: oz}}
