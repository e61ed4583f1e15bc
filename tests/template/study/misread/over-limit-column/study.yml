title: Case
data: {collar: collar.csv, assay: assay.csv}
variables: {cu: {unit: "%"}}
model: {kind: volume, block: [20, 20, 10], density: 2.5, solid: ore.obj}
classification: {annual_tonnes: 100000}
synthetic: true
