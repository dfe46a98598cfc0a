description: Every posteriordb posterior that has reference draws, with each baseline at its strongest setting
target: "*[draws=posteriordb]"
budget: [20000, 320000]
repeats: 3
method:
  - poe-learned
  - poe[experts=whitened]
  - laplace
  - advi[init=warm,gradient=path,decay=cosine]
  - bam[init=warm]
  - realnvp[init=warm,gradient=path,decay=cosine]
