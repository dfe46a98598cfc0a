description: Every experiment of the paper, at its own settings and under its own accounting
accounting: paper
repeats: 5
budget: 320000

# The baselines spend the whole budget. PoE stops after its 20 iterations of 10,000 draws, as in the paper.
# sampler=dirichlet and clip=0 make it the paper's literal algorithm.
blocks:
  - target: gmm
    method:
      - poe[count=143,candidates=50000,scale=28,beta=0.4,iterations=20,sampler=dirichlet,clip=0]
      - advi[batch=64]
      - bam[batch=64]
      - realnvp[batch=64,layers=8]
  - target: t-product
    method:
      - poe[count=157,candidates=50000,scale=28,beta=0.5,iterations=20,sampler=dirichlet,clip=0]
      - advi[batch=64]
      - bam[batch=64]
      - realnvp[batch=64,layers=8]
  - target: diamond
    method:
      - poe[count=60,candidates=50000,scale=28,beta=0.1,iterations=20,sampler=dirichlet,clip=0]
      - advi[batch=64]
      - bam[batch=64]
      - realnvp[batch=64,layers=8]
  - target: funnel
    method:
      - poe[count=50,candidates=50000,scale=15,beta=0.5,iterations=20,sampler=dirichlet,clip=0]
      - advi[batch=64]
      - bam[batch=64]
      - realnvp[batch=64,layers=8]
  - target: rosenbrock
    method:
      - poe[count=90,candidates=3500000,scale=20,beta=0.5,iterations=20,sampler=dirichlet,clip=0]
      - advi[batch=64]
      - bam[batch=64]
      - realnvp[batch=64,layers=8]
  - target: sinh-arcsinh[dim=5]
    method:
      - poe[count=100,candidates=50000,scale=15,beta=0.5,iterations=20,sampler=dirichlet,clip=0]
      - advi[batch=64]
      - bam[batch=64]
      - realnvp[batch=64,layers=8]
  - target: sinh-arcsinh[dim=10]
    method:
      - poe[count=480,candidates=1000000,scale=28,beta=0.5,iterations=20,sampler=dirichlet,clip=0]
      - advi[batch=64]
      - bam[batch=64]
      - realnvp[batch=64,layers=8]
  - target: garch-garch11
    method:
      - poe[count=100,candidates=80000,scale=12,beta=0.4,iterations=20,sampler=dirichlet,clip=0]
      - advi[batch=64]
      - bam[batch=64]
      - realnvp[batch=64,layers=16]
  - target: eight_schools-eight_schools_noncentered
    method:
      - poe[count=50,candidates=300000,scale=14,beta=0.45,iterations=20,sampler=dirichlet,clip=0]
      - advi[batch=64]
      - bam[batch=64]
      - realnvp[batch=64,layers=16]
  - target: gp_pois_regr-gp_regr
    method:
      - poe[count=70,candidates=10000,scale=10,beta=0.6,iterations=20,sampler=dirichlet,clip=0]
      - advi[batch=64]
      - bam[batch=64]
      - realnvp[batch=64,layers=16]
  - target: sinh-arcsinh[dim=50]
    budget: 1280000
    method:
      - poe[count=400,candidates=3500000,scale=28,beta=0.4,iterations=20,sampler=dirichlet,clip=0]
      - advi[batch=128]
      - bam[batch=128]
      - realnvp[batch=128,layers=16]
