# @package _global_
# A SeqSleepNet-style reference network (Phan et al. 2019).
defaults:
  - network@model
  - _self_
  - override /frontend: stft
  - override /encoder: seqsleepnet
  - override /head: seqsleepnet

model:
  context: 20
  normalise: false
