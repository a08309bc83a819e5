# The built-in model's recipe. `data` and `logger` are not used, and of `trainer` only the device.
defaults:
  - common
  - protocol: null  # not used; here so that an experiment can name one
  - _self_
  - experiment: null

pretrained: false
pretraining:
  steps: 5000
  people: 2400  # drawn evenly over the steps
  batch_epochs: 320
  lr: 0.003
  weight_decay: 0.05
  workers: 1  # processes that simulate; any number gives the same people
