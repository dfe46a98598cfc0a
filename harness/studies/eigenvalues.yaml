description: The least relative eigenvalue of each iteration's Hessian, by batch size
accounting: paper
repeats: 3
target: sinh-arcsinh[dim=5]

# Each budget is 100 iterations of its batch.
blocks:
  - budget: 1000
    method: poe[experts=watched-halton,count=[20,100],batch=10,eta=1,candidates=50000,scale=15,beta=0.5,sampler=dirichlet,clip=0]
  - budget: 10000
    method: poe[experts=watched-halton,count=[20,100],batch=100,eta=1,candidates=50000,scale=15,beta=0.5,sampler=dirichlet,clip=0]
  - budget: 100000
    method: poe[experts=watched-halton,count=[20,100],batch=1000,eta=1,candidates=50000,scale=15,beta=0.5,sampler=dirichlet,clip=0]
  - budget: 1000000
    method: poe[experts=watched-halton,count=[20,100],batch=10000,eta=1,candidates=50000,scale=15,beta=0.5,sampler=dirichlet,clip=0]
