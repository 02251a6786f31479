experiment: ber-vs-iter
n: 3
constellation: qam16
snr_db: 12
iterations: 3
trials: 32
detectors: [mhgd, nag-mcmc, klein, {name: langevin, restarts: 2, stages: 3, steps: 4}]
