# Seeded simulated sleep, written as EDF on first use. For tests and demonstrations only.
_target_: sleepnet.data.simulate.simulated_corpus
subjects: 4
nights: 2  # per subject
hours: 3.0
seed: 0
channels: [EEG C3-M2]  # names holding EOG or EMG get that type
root: null  # null: the cache folder
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
