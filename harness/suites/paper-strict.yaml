description: The paper's targets with every evaluation charged, no setting chosen by target, and tuned baselines
accounting: strict
repeats: 5
budget: 320000
target:
  - gmm
  - t-product
  - diamond
  - funnel
  - rosenbrock
  - sinh-arcsinh[dim=[5,10,50]]
  - sinh-arcsinh[rotate=true]
  - garch-garch11
  - eight_schools-eight_schools_noncentered
  - gp_pois_regr-gp_regr
method:
  - poe
  - poe[experts=greedy]
  - poe-learned
  - advi[init=warm,gradient=path,decay=cosine,batch=32,lr=0.01,clip=10]
  - bam[init=warm,average=0.5]
  - realnvp[init=warm,gradient=path,decay=cosine,batch=32,lr=0.003]
