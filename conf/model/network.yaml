# Front-end × encoder × head. See docs/networks.md.
_target_: sleepnet.stagers.network.NetworkStager
frontend: ${frontend}
encoder: ${encoder}
head: ${head}
trainer: ${trainer}
logger: ${logger}
crf: false
context: 32  # epochs that the head sees at once
causal: false  # see only the past, as streaming needs
normalise: true  # compare each spectrogram with its own night
own_spectrum: true  # with normalise: also see each epoch's own spectrum, less its gain
montage: null  # null: any channels; or a fixed list such as [C3-M2, EOG]
freeze: []  # with init: any of frontend, encoder, head
augment:  # 0 switches one off
  gain: 0.2
  polarity: 0.5
  noise: 0.03
  time_shift: 0.5
  channel_dropout: 0.3
  tilt: 0.25
  contrast: 0.2
  jitter: 0.2
  warp: 0.08
  time_mask: 0.1
  frequency_mask: 0.12
