experiment: ber-vs-snr
tx: 3
rx: 4
constellation: qam16
channel: kronecker
snr_db: [8, 14]
iterations: 10
stop: {min_errors: 30, max_trials: 64}
detectors: [zf, lmmse, ml, sphere, exhaustive, kbest, ep, gibbs, tempering]
