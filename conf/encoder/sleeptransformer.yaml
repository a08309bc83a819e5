# Needs a spectrogram, such as frontend=stft.
_target_: sleepnet.nn.encoders.SleepTransformer
layers: 4
heads: 8
feed_forward: 1024
attention: 64
dropout: 0.1
