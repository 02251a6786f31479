experiment: ber-vs-snr
channel: {file: channels.npy, axes: [batch, rx, subcarrier, tx], pick_subcarriers: "2:4"}
constellation: qpsk
snr_db: 10
trials: 32
baseline: "mine:matched"
detectors: [lmmse, "mine:matched", {name: "mine:walk", restarts: 2, iterations: 5}]
