description: The Dirichlet estimator's error and relative ESS on the paper's three examples
accounting: paper
repeats: 10
budget: 2000
blocks:
  - target: product[example=skewed]
    method: given-product[example=skewed]
  - target: product[example=anisotropic]
    method: given-product[example=anisotropic]
  - target: product[example=sparse]
    method: given-product[example=sparse]
