# Haaglanden Medisch Centrum sleep staging database (PhysioNet).
_target_: sleepnet.data.corpora.hmc.find
root: null
channels: null  # null: EEG C4-M1; all: every EEG channel
trim_wake_minutes: null  # wake kept each side of sleep; null: all
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
