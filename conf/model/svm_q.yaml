# A quadratic SVM on Gabor power and muscle movement (Zapata 2023). See docs/classical.md.
_target_: sleepnet.stagers.classical.svm.QuadraticSvmStager
features: extended  # or paper
box: 1.0
offset: 1.0  # c in (x·y + c)²
context: [0, 0]  # epochs before and after
fixed_montage: false
muscle_smoothing: 3.0  # seconds; the paper: 0.5
muscle_from: each  # channel; the paper: difference, of the first two of a type
