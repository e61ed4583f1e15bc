title: double
synthetic: true
data: {collar: collar.csv, assay: assay.csv}
variables: {cu: {unit: "%"}}
model: {kind: volume, block: [25, 25, 5], nodes: [2,2,1], density: 2.5, boundary: {file: lease.csv}, elevations: [60,100]}
domains: {column: zone, each: {OX: {codes: [OX], polygon: oxide.csv}, FR: {codes: [FR]}}}
classification: {annual_tonnes: 1000000}
