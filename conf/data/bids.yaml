# A BIDS data set, EEG or iEEG, with stages in events.tsv files.
_target_: sleepnet.data.corpora.bids.find
root: null
task: null  # keep one task- label
acquisition: null  # keep one acq- label
column: null  # the column of stages, where the sidecar does not show it
mapping: null  # what its codes mean, such as {0: W, 1: N1}, where the sidecar gives no levels
channels: null  # null: every EEG, ECoG and sEEG channel that is not marked bad
trim_wake_minutes: null  # wake kept each side of sleep; null: all
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
