title: Case
synthetic: true
data: {collar: collar.csv, assay: assay.csv}
variables: {ash: {unit: "%"}}
model: {kind: volume, block: [50, 50, 1], density: 1.4, boundary: {file: lease.csv}, elevations: [207, 210], topography: topo.csv}
classification: {annual_tonnes: 100000}
