title: Case
data: {collar: collar.csv, assay: assay.csv}
variables: {zn: {unit: ppm}}
model: {kind: seam, block: [50, 50], density: 2.7}
classification: {annual_tonnes: 100000}
synthetic: true
