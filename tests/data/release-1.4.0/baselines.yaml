experiment: ber-vs-iter
rx: 6
tx: 3
snr_db: 4
iterations: 2
trials: 32
baseline: gibbs
detectors: [gibbs, las, box, sdr, cg, gauss-seidel, neumann]
