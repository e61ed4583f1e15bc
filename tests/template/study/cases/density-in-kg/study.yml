title: Case
synthetic: true
data: {samples: samples.csv}
variables: {ash: {unit: "%"}, rd: {unit: kg/m3}}
model: {kind: seam, block: [50, 50], density: rd}
classification: {annual_tonnes: 100000}
