data: {samples: pits.csv}
variables: {ash: {unit: "%"}}
model: {kind: seam, thickness: thickness, block: [40,40], density: 1.4}
simulation: {realizations: 10}
classification: {annual_tonnes: 200000}
synthetic: true
