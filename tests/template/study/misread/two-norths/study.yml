title: Case
data: {collar: {file: collar.csv, columns: {x: Local_East, y: Local_North}}, assay: assay.csv, survey: survey.csv}
variables: {ash: {unit: "%"}}
model: {kind: seam, block: [20, 20], density: 1.4, boundary: {file: lease.csv}}
classification: {annual_tonnes: 100000}
synthetic: true
