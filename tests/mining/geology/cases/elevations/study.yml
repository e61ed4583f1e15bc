title: elevations
synthetic: true
data: {collar: collar.csv, assay: assay.csv}
variables: {cu: {unit: "%"}}
model: {kind: volume, block: [25, 25, 10], nodes: [2,2,2], density: 2.5, boundary: {file: lease.csv}, elevations: [68,92]}
classification: {annual_tonnes: 1000000}
