# Gibbs keeps the posterior. Mixed Gibbs gives that up, in order not to stall.
experiment: convergence
n: 10
snr_db: 6
trials: 20000
detectors: [gibbs, {name: mixed-gibbs, start: random, mixing: 0.1}]
