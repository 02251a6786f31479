experiment: ber-vs-iter
tx: 3
rx: 4
constellation: qam16
snr_db: 12
csi_error_db: -20
user_power_db: [0, 3, -3]
metric: ser
baseline: ml
iterations: 3
trials: 32
detectors:
  - ml
  - beam
  - sic
  - pic
  - mixed-gibbs
  - {name: amp, iterations: 3}
  - {name: oamp, iterations: 3}
  - {name: tempering, start: beam, hottest: auto}
