defaults:
  - _self_
  - data: simulated
  - preprocessing: default
  - frontend: gabor
  - encoder: se_vgg
  - head: gru
  - trainer: default
  - logger: csv
  - model: network

out: null  # the commands choose a folder under runs/; a Python call then writes nothing
seed: 0
n_stages: 5  # 4: W LIGHT N3 REM; 3: W NREM REM; 2: W SLEEP
init: null  # a saved network to fine-tune, or builtin
# Without init, auto starts from builtin if the architecture and preprocessing are its own.
pretrained: auto  # false: always from scratch; true: refuse a model that cannot start from it
trust: false  # let `init` import classes from outside sleepnet
