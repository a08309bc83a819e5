# @package _global_
# Matching pursuit as in Zapata (2023), section 2.2.4: 30 atoms of 1-40 Hz in each epoch.
# It names no database or protocol for this method; these are chapter 3's. That random split of
# epochs LEAKS; add protocol=kfold for an honest figure.
defaults:
  - override /data: ucd
  - override /preprocessing: zapata_features
  - override /model: matching_pursuit
  - override /protocol: leaky_random_epochs

model:
  band: paper
