description: ADVI and the flow at each learning rate of the paper's grid, for a pilot's 2,000 steps
accounting: paper
repeats: 3
budget: 128000
target:
  - sinh-arcsinh[dim=5]
  - t-product
method:
  - advi[batch=64,lr=[0.001,0.005,0.01,0.02,0.03]]
  - realnvp[batch=64,layers=8,lr=[0.001,0.005,0.01,0.02,0.03]]
