# @package _global_
# MT&C features and the quadratic SVM of Zapata (2023), chapter 3. See docs/classical.md.
# Zapata splits epochs at random, which LEAKS; add protocol=kfold for an honest figure.
# That chapter's other public database is data=cap data.subset=healthy data.eog=true.
defaults:
  - override /data: ucd_zapata
  - override /preprocessing: zapata_features
  - override /model: svm_q
  - override /protocol: leaky_random_epochs

model:
  features: paper
  muscle_smoothing: 0.5
  muscle_from: difference
protocol:
  test_share: 0.15
