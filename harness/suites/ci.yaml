description: A small regression gate, compared with results/reference/ci.jsonl
target: [funnel, eight-schools]
method: [poe, advi, bam, realnvp, laplace]
budget: 20000
repeats: 5
