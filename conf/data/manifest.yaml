# A CSV file with a row per night: recording,hypnogram,subject. See docs/corpora.md.
_target_: sleepnet.data.corpora.manifest.read_manifest
path: null
channels: null  # for rows that name none; null: every EEG, ECoG and sEEG channel
trim_wake_minutes: auto  # wake kept each side of sleep; auto: 30 for Sleep-EDF files; null: all
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
