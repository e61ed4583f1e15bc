data: {samples: pits.csv}
variables: {au: {unit: g/t}}
model: {kind: seam, thickness: thickness, block: [40,40], density: 2.7}
simulation: {realizations: 10}
classification: {annual_tonnes: 200000}
synthetic: true
