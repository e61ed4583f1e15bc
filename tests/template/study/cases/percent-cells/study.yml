title: Case
synthetic: true
data: {samples: samples.xlsx}
variables: {sulfur: {unit: "%"}}
model: {kind: seam, block: [50, 50], density: 1.4}
classification: {annual_tonnes: 100000}
