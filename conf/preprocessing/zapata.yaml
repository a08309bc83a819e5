# Zapata 2023, chapters 4 and 5. Needs three or more channels.
# Its 200 Hz low-pass is past Nyquist here.
defaults: [default, _self_]
sfreq: 200.0
highpass: 0.2
lowpass: 200.0
notch: 50.0
scaling: none
ica: true
muscle: true
