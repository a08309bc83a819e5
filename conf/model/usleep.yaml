# @package _global_
# U-Sleep at its published depth and size (Perslev et al. 2021).
defaults:
  - network@model
  - _self_
  - override /frontend: raw
  - override /encoder: usleep
  - override /head: none

model:
  context: 35
