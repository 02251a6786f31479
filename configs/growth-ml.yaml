# As growth-2.yaml and growth-3.yaml, at the sizes that exact ML can take.
experiment: sweep
vary: {n: [10, 25, 50, 100]}
snr_ln_n: [2, 3]
metric: ver
limits: true
iterations: 200
seed: 1
trials: 2000
detectors: [gibbs, ml]
