description: The convergence theorem's bound against the measured error, where the target is in the family
accounting: paper
repeats: 3
budget: 40000
blocks:
  - target: product[example=skewed]
    method: poe[experts=example,example=skewed,batch=1000,eta=[1,10,100],sampler=dirichlet,clip=0]
  - target: product[example=anisotropic]
    method: poe[experts=example,example=anisotropic,batch=1000,eta=[1,10,100],sampler=dirichlet,clip=0]
