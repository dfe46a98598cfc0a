description: The paper's four methods on two synthetic targets and one Stan posterior
target: [funnel, gmm, eight-schools]
method: [poe, advi, bam, realnvp]
budget: 100000
repeats: 3
