experiment: ber-vs-snr
n: 4
snr_db: [2, 20]
method: importance
trials: 32
detectors: [ml, lmmse]
