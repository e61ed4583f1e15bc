title: Case
data: {collar: collar.csv, assay: assay.csv}
variables: {ash: {unit: "%"}}
model: {kind: seam, block: [20, 20], density: 1.4}
classification: {annual_tonnes: 100000}
synthetic: true
