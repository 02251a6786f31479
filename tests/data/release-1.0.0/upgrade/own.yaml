experiment: ber-vs-snr
channel: channels.npy
snr_db: 6
trials: 48
detectors: [zf, ml, gibbs, "mine:matched", {name: "mine:weighted", weights: weights.npy}]
