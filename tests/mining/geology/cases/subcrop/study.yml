title: subcrop
synthetic: true
data: {collar: collar.csv, assay: assay.csv}
variables: {ash: {unit: "%"}}
model: {kind: seam, block: [25, 25], nodes: [2,2], density: 1.4, boundary: {file: lease.csv}}
domains: {column: seam, each: {Upper: , Lower: }}
resources: {limits: {overburden: {max: 41}}}
classification: {annual_tonnes: 300000}
