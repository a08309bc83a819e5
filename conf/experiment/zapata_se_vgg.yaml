# @package _global_
# MT&C with SE-VGGNet-S-BN, as in Zapata (2023), chapter 5.
# Zapata splits epochs at random, which LEAKS; add protocol=kfold for an honest figure.
# That chapter's other databases are data=dreams and data=cap data.subset=healthy.
# With three or more channels, preprocessing=zapata adds its ICA.
defaults:
  - override /data: ucd
  - override /preprocessing: zapata_network
  - override /frontend: mtc
  - override /encoder: se_vgg_paper
  - override /head: none
  - override /trainer: sgd
  - override /protocol: leaky_random_epochs

model:
  context: 1
  normalise: false
  augment: null
