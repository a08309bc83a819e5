# Zapata 2023, chapter 3: for the rules and the SVM. 128 Hz holds the whole band.
defaults: [default, _self_]
sfreq: 128.0
highpass: 0.2
lowpass: 50.0
notch: 50.0
scaling: none
