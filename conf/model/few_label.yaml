# The model of `sleepnet adapt`: one person, a few scored epochs. See docs/few-labels.md.
_target_: sleepnet.stagers.fewshot.FewLabelStager
init: null  # a saved model to start from; null leaves that to `pretrained`
