# Dreem Open Datasets, DOD-H and DOD-O. Needs the formats extra.
_target_: sleepnet.data.corpora.dod.find
root: null
subset: all  # all, dodh or dodo
channels: null  # null: C3-M2; all: every EEG channel
trim_wake_minutes: null  # wake kept each side of sleep; null: all
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
