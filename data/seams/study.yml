format: 1
title: Coal seams from a training image, with synthetic iron
synthetic: true

data:
  collar: collar.csv
  assay: assay.csv
  lithology: lithology.csv
  samples: stopes.csv

variables:
  fe: {unit: "%", label: iron, keeps: below, metal: false} # an impurity here

model:
  kind: volume
  block: [40, 40, 3]
  nodes: [2, 2, 1] # a node is a cell of the image
  density: 1.5
  boundary: boundary.csv
  composite: {length: 3}
  training_image:
    file:
      file: coal_training_image/TI.zip
      url: https://raw.githubusercontent.com/sultanabulkhair/Training-image/13552c892f4d690075823623477e675cc163c85a/TI.zip
      sha256: 055b83cdb11aa56b484538d17b331abf494d1714ffd59c01de9ae80f5889e843
    codes: {waste: 0, shale: 1, 2b: 2, 1b: 3}
    truth: [[120, 160], [215, 255], [6, 30]] # cut out, and hidden from the scan
    window: [[80, 242], [100, 350], [0, 40]] # the flatter middle of the basin
    marker: 2b

domains:
  each: {2b: , 1b: }

classification:
  annual_tonnes: 2000000
  rate_is_assumed: true
  # The close stope samples would otherwise set these distances.
  measured: {distance: 250}
  indicated: {holes: 2, distance: 400}
  inferred: {distance: 500}

drilling:
  spacings: [80, 120, 160, 240, 320]
  holes: 5

truth: {totals: truth.csv, curves: truth_curves.csv}

report:
  note: >-
    The training image is a real seam model of a Kazakh coal basin (Abulkhair and Madani 2022, doi
    10.1007/s42461-022-00586-0). A part of it is cut out to serve as the truth. The three holes in that part, the stopes
    beside it, all iron grades and the density are synthetic.
