description: Convergence under four batch sizes, and under four schedules of the learning rate
accounting: paper
repeats: 3
target: sinh-arcsinh[dim=5]

# Each budget is 200 iterations of its batch.
blocks:
  - budget: 2000
    method:
      - poe[count=50,batch=10,eta=[1,100],candidates=50000,scale=15,beta=0.5,sampler=dirichlet,clip=0]
      - poe[count=50,batch=10,eta=1,schedule=[inverse,inverse-square],candidates=50000,scale=15,beta=0.5,sampler=dirichlet,clip=0]
  - budget: 20000
    method: poe[count=50,batch=100,eta=1,candidates=50000,scale=15,beta=0.5,sampler=dirichlet,clip=0]
  - budget: 200000
    method: poe[count=50,batch=1000,eta=1,candidates=50000,scale=15,beta=0.5,sampler=dirichlet,clip=0]
  - budget: 2000000
    method: poe[count=50,batch=10000,eta=1,candidates=50000,scale=15,beta=0.5,sampler=dirichlet,clip=0]
