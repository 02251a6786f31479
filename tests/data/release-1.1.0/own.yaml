experiment: ber-vs-snr
channel: channels.npy
constellation: qpsk
snr_db: 10
trials: 32
detectors: [gibbs, {name: "mine:Weighted", weights: weights.npy, form: complex}]
