# What `sleepnet stage` gives, for evaluate and benchmark.
_target_: sleepnet.evaluation.pretrained.SavedModel
path: builtin
refit: true
trainer: ${trainer}  # for the device
