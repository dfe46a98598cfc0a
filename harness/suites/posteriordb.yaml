description: Every posteriordb posterior that has reference draws, with each baseline at a tuned setting
target: "*[draws=posteriordb]"
repeats: 3

# Pilots are too short at these budgets to choose well, so the rates are fixed. See docs/baselines.md.
blocks:
  - budget: 20000
    method:
      - poe-learned
      - triangular
      - poe[experts=greedy]
      - laplace
      - advi[init=warm,gradient=path,decay=cosine,batch=8,lr=0.01,clip=10]
      - bam[init=warm,average=0.5]
      - realnvp[init=warm,gradient=path,decay=cosine,batch=8,lr=0.003]
  - budget: 320000
    method:
      - poe-learned
      - triangular
      - poe[experts=greedy]
      - laplace
      - advi[init=warm,gradient=path,decay=cosine,batch=32,lr=0.01,clip=10]
      - bam[init=warm,average=0.5]
      - realnvp[init=warm,gradient=path,decay=cosine,batch=32,lr=0.003]
