title: unsampled
synthetic: true
data: {collar: collar.csv, assay: assay.csv, lithology: lithology.csv}
variables: {gold: {unit: g/t}}
model: {kind: seam, lithology: REEF, block: [25, 25], nodes: [2,2], density: 2.7, composite: {unsampled: zero}}
classification: {annual_tonnes: 300000}
