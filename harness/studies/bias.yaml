description: The Dirichlet estimator's bias on fitted products, against an estimator that works on z
accounting: paper
repeats: 3
budget: 20000
target:
  - funnel
  - sinh-arcsinh[dim=5]
  - sinh-arcsinh[dim=10]
  - eight-schools
method: fitted-product[method=[poe,poe-learned]]
