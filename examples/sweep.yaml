# yaml-language-server: $schema=../docs/config.schema.json
# poebench run examples/sweep.yaml
description: BaM's batch size, and a plug-in's heuristic on a plug-in's target
plugin: [heuristic.ts, target.ts]
repeats: 3
timeout: 10m
blocks:
  - target: [funnel, "sinh-arcsinh[dim=5]"]
    method: bam[batch=[8,32]]
    budget: [2000, 20000]
  - target: banana
    method: poe[experts=[halton,scatter]]
    budget: 50k
