# ISRUC-Sleep.
_target_: sleepnet.data.corpora.isruc.find
root: null
subset: all  # all, or the subgroup 1, 2 or 3
scorer: 1  # 1 or 2
channels: null  # null: C4-A1; all: every EEG channel
trim_wake_minutes: null  # wake kept each side of sleep; null: all
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
