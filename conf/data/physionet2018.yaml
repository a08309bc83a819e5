# The training set of the PhysioNet Challenge 2018. Needs the formats extra.
_target_: sleepnet.data.corpora.physionet2018.find
root: null
channels: null  # null: C4-M1; all: every EEG channel
trim_wake_minutes: null  # wake kept each side of sleep; null: all
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
