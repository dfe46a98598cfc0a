description: The number of experts against the divergences and the number left active
accounting: paper
repeats: 3
budget: 4000000
target: sinh-arcsinh[dim=5]
method: poe[count=[10,25,50,75,100],batch=20000,iterations=200,eta=1,candidates=50000,scale=15,beta=0.5,sampler=dirichlet,clip=0]
