format: 1
title: Babbitt copper-nickel deposit

data:
  collar:
    file: babbitt/collar_BABBITT.csv
    url: https://raw.githubusercontent.com/opengeostat/pygslib/c26c3bff20c7cc16583c94fb850e17600b9a610d/doc/source/Tutorial_1/Babbitt/collar_BABBITT.csv
    sha256: 2dbce5d751c283d0d71d9fc2afbebace62d74d6e3db2c92af9cbcac7b7f62c32
  survey:
    file: babbitt/survey_BABBITT.csv
    url: https://raw.githubusercontent.com/opengeostat/pygslib/c26c3bff20c7cc16583c94fb850e17600b9a610d/doc/source/Tutorial_1/Babbitt/survey_BABBITT.csv
    sha256: 5f41cfaf7adf4cdd7f9652e2db6d53520c5565489123ff6cec0fc0cf6a300c09
  assay:
    file: babbitt/assay_BABBITT.csv
    url: https://raw.githubusercontent.com/opengeostat/pygslib/c26c3bff20c7cc16583c94fb850e17600b9a610d/doc/source/Tutorial_1/Babbitt/assay_BABBITT.csv
    sha256: 121956eb0e158af5d6c13e66ea1d57b66bee36e9577c20d80b624b1a88140f2f
  length_unit: ft

variables:
  cu: {unit: "%", label: copper, cap: {percentile: 99.8}}
  ni: {unit: "%", label: nickel, cap: {percentile: 99.8}}

model:
  kind: volume
  solid:
    file: babbitt/Mpz.stl
    url: https://raw.githubusercontent.com/opengeostat/pygslib/c26c3bff20c7cc16583c94fb850e17600b9a610d/doc/source/Tutorial_1/Babbitt/Mpz.stl
    sha256: a324327f6dd4802ad95c6570cce8488ea397311459a48ea2a75c20f6cd5e867b
  block: [200, 200, 40]
  density: 3.0 # assumed
  composite: {length: 20, unsampled: zero}

derived:
  nsr:
    metals:
      cu: {price: 4, per: lb, recovery: 0.9, payable: 0.85}
      ni: {price: 8, per: lb, recovery: 0.6, payable: 0.7}

resources:
  pit: {slope: 45, value: nsr, mining_cost: 2.5, processing_cost: 16}
  waste_density: 2.9
  prices_are_assumed: true
  bench: 120

classification:
  annual_tonnes: 25000000
  rate_is_assumed: true

report:
  metal_units: {cu: lb, ni: lb}
  note: >-
    The holes and the solid are from report TR-2003/21 of the University of Minnesota's Natural Resources Research Institute, as
    distributed with pygslib. Their units are taken to be feet and percent. Core that was not assayed is taken as barren.
    The densities, prices, costs, slope and production rate are assumed, so this is an exercise.
