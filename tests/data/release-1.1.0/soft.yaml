experiment: sweep
vary: {tx: [2, 3]}
rx: 3
constellation: qpsk
snr_db: 6
metric: gmi
trials: 32
detectors: [ep, gibbs]
