# @package _global_
# A SleepTransformer-style reference network (Phan et al. 2022).
defaults:
  - network@model
  - _self_
  - override /frontend: stft
  - override /encoder: sleeptransformer
  - override /head: sleeptransformer

model:
  context: 21
  normalise: false
trainer:
  lr: 0.0001  # as published
