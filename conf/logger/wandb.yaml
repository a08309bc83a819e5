# Sends losses and figures, never signals, to Weights & Biases.
name: wandb
project: sleepnet
entity: null
offline: false
run_name: null  # null: the name of the output folder, or of the benchmark's entry
group: null  # null: one for each benchmark or sweep
tags: []
log_model: false  # also send the model that `train` made
