title: Case
data: {collar: collar.csv, assay: assay.csv, survey: survey.csv}
variables: {ash: {unit: "%"}}
model: {kind: seam, block: [50, 50], density: 1.4}
classification: {annual_tonnes: 100000}
synthetic: true
