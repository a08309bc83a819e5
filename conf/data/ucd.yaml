# St Vincent's / UCD Sleep Apnea Database (PhysioNet).
_target_: sleepnet.data.corpora.ucd.find
root: null
channels: null  # null: C3A2; all: every EEG channel
eog: false  # true: also whatever EOG channels a night has
trim_wake_minutes: null  # wake kept each side of sleep; null: all
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
