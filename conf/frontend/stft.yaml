# The spectrogram of SeqSleepNet and SleepTransformer.
_target_: sleepnet.nn.frontends.stft.STFT
window_seconds: 2.0
hop_seconds: 1.0
bins: 128  # of a 256-point FFT, without 0 Hz
