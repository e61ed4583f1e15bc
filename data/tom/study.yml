format: 1
title: Tom zone, west lens

data:
  collar:
    file: tom_zone/collar.csv
    url: https://raw.githubusercontent.com/cardinalgeo/drilldown/5d65814f1bffa4018a134c957666630eadd43c61/drilldown/examples/data/macpass_project/tom_zone/collar.csv
    sha256: 5b5d2009184851ce23c8ba37a494525f3adc2202c730fb63d5c61efc2e6f9a78
  survey:
    file: tom_zone/survey.csv
    url: https://raw.githubusercontent.com/cardinalgeo/drilldown/5d65814f1bffa4018a134c957666630eadd43c61/drilldown/examples/data/macpass_project/tom_zone/survey.csv
    sha256: 2bbd7ffb3af9ce9ca8fcbe4a48418ee6a245d3401e757835215e8b5e3b3eda98
  assay:
    file: tom_zone/assay.csv
    url: https://raw.githubusercontent.com/cardinalgeo/drilldown/5d65814f1bffa4018a134c957666630eadd43c61/drilldown/examples/data/macpass_project/tom_zone/assay.csv
    sha256: fe15b05207bf2f83e63131c45c1858b9a9984ee0fda4f69e4bbfac723b364466
  lithology:
    file: tom_zone/interp.csv
    url: https://raw.githubusercontent.com/cardinalgeo/drilldown/5d65814f1bffa4018a134c957666630eadd43c61/drilldown/examples/data/macpass_project/tom_zone/interp.csv
    sha256: 84238b0214d787a624c77c124ef18e782305539e7173df6265a1b54ca736783e

variables:
  zn: {unit: "%", label: zinc}
  pb: {unit: "%", label: lead}
  ag: {unit: g/t, label: silver}

model:
  kind: seam
  plane: auto
  lithology: [TSBF, TSGF, TSPF, TSSX]
  block: [20, 20]
  density: 3.4 # assumed
  topography:
    file: tom_zone/topo.ply
    url: https://raw.githubusercontent.com/cardinalgeo/drilldown/5d65814f1bffa4018a134c957666630eadd43c61/drilldown/examples/data/macpass_project/tom_zone/topo.ply
    sha256: 91bab25904578efd93ff345cab3fbec4865269502d1de13778c5d258afea8c61

derived:
  nsr:
    metals:
      zn: {price: 1.2, per: lb, recovery: 0.85, payable: 0.65}
      pb: {price: 0.95, per: lb, recovery: 0.75, payable: 0.75}
      ag: {price: 24, per: oz, recovery: 0.6, payable: 0.7}

resources:
  limits:
    nsr: {min: 80}
  minimum_width: 3
  smallest_patch: 100000
  waste_density: 2.7
  prices_are_assumed: true

classification:
  annual_tonnes: 1500000
  rate_is_assumed: true
  variables: [zn]

scenarios:
  In the plane, with no limit: {resources.limits: null, resources.minimum_width: null, resources.smallest_patch: null}
  Contacts in 3-D, with no limit:
    resources: null
    model.kind: volume
    model.plane: null
    model.block: [20, 20, 10]
    model.composite.length: 3

report:
  metal_units: {zn: lb, pb: lb, ag: oz}
  note: >-
    The holes and the topography are of the Tom zone of the Macpass project, Yukon, as distributed with drilldown. The
    densities, prices, cut-off and production rate are assumed, so this is an exercise.
