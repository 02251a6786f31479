experiment: complexity
n: 6
snr_db: 10
iterations: 40
trials: 64
detectors: [gibbs, sphere, ml]
