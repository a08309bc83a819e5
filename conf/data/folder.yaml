# Any folder, by file patterns. See docs/corpora.md.
_target_: sleepnet.data.corpora.folder.find
root: null
recordings: null  # such as "{subject}/*.edf"; null: every signal file, each its own subject
hypnograms: null  # such as "{folder}/{stem}_stages.txt"; null: the file beside it, named alike
hypnogram_format: null
column: null
mapping: null
sfreq: null
unit: null
channels: null  # null: every EEG, ECoG and sEEG channel
trim_wake_minutes: auto  # wake kept each side of sleep; auto: 30 for Sleep-EDF files; null: all
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
