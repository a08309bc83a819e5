# Rules on Gabor amplitudes and muscle movement (Zapata 2023). See docs/classical.md.
_target_: sleepnet.stagers.classical.rules.RuleStager
features: extended  # or paper, whose rules use only `delta`
muscle: 1.7  # W above this multiple of the quiet level
alpha: 0.33  # W above this share of the amplitude
delta: 0.45  # N3 above this share
spindles: 1.5  # N2 above this ratio of 11-16 Hz to 16-30 Hz
atonia: 1.3  # REM below this multiple of the quiet level, else N1
muscle_smoothing: 3.0  # seconds; the paper: 0.5
muscle_from: each  # channel; the paper: difference, of the first two of a type
