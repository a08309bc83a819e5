defaults:
  - default
  - _self_

accelerator: gpu
precision: 16-mixed
batch_epochs: 1024  # 128 would leave a GPU waiting for Python
workers: 4
