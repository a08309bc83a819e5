# Sized for speed and for a few nights. With a large corpus try widths [16, 32, 64], dense [96].
_target_: sleepnet.nn.encoders.SEVGG
widths: [8, 16, 32]
dense: [64]
dropout: 0.2
pool_first: true
flatten: false
