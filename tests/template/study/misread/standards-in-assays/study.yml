title: Case
data: {collar: collar.csv, assay: assay.csv}
variables: {au: {unit: g/t}}
model: {kind: seam, block: [50, 50], density: 2.5}
classification: {annual_tonnes: 100000}
synthetic: true
