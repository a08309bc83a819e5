# Needs a spectrogram, such as frontend=stft.
_target_: sleepnet.nn.encoders.SeqSleepNet
filters: 32
hidden: 64  # in each direction
attention: 64
dropout: 0.25
