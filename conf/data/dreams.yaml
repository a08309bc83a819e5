# DREAMS Subjects and Patients databases.
_target_: sleepnet.data.corpora.dreams.find
root: null
subset: all  # all, subjects or patients
scoring: null  # aasm or rk; null: aasm where the folder has it
channels: null  # null: CZ-A1 or C3-A1; all: every EEG channel
trim_wake_minutes: null  # wake kept each side of sleep; null: all
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
