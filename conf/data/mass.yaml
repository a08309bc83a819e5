# Montreal Archive of Sleep Studies. Subsets scored in 20 s pages suit preprocessing.epoch_seconds=20.
_target_: sleepnet.data.corpora.mass.find
root: null
subset: all  # all, or ss1 to ss5
channels: null  # null: C4; all: every EEG channel
trim_wake_minutes: null  # wake kept each side of sleep; null: all
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
