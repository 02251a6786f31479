experiment: ber-vs-iter
n: 4
snr_db: 6
iterations: 5
trials: 100
detectors: [zf, ml, gibbs]
