# @package _global_
# A U-Net like U-Sleep with a twentieth of its weights.
defaults:
  - network@model
  - _self_
  - override /frontend: raw
  - override /encoder: usleep_small
  - override /head: none

model:
  context: 32
