# A saved model, tested as it is on the protocol's test nights. See docs/evaluation.md.
_target_: sleepnet.evaluation.pretrained.SavedModel
path: null  # its folder or checkpoint
refit: false  # fit its probabilities to each recording, without labels
trust: ${trust}
trainer: ${trainer}  # for the device
