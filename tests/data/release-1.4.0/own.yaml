experiment: ber-vs-snr
n: 2
constellation: qpsk
user_power_db: [0, -3]
snr_db: 6
iterations: 5
trials: 32
metric: gmi
baseline: "mine:redraw"
detectors: [klein, "mine:redraw"]
