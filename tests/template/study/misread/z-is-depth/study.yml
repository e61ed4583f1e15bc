title: Case
data: {samples: pts.csv}
variables: {cu: {unit: "%"}}
derived: {value: {sum: {cu: 10}, unit: $/t}}
model: {kind: volume, block: [25, 25, 5], density: 2.5, elevations: [0, 40]}
resources: {pit: {slope: 45, value: value, mining_cost: 5, processing_cost: 8}}
classification: {annual_tonnes: 100000}
synthetic: true
