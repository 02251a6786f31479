# Far past the paper's size: 1000x1000, where no exact search is within reach.
experiment: ber-vs-snr
n: 1000
snr_db: 8:2:16
iterations: 2000
seed: 1
trials: 64
detectors: [lmmse, gibbs]
