# A study of the National Sleep Research Resource, such as SHHS, MESA, MrOS, WSC, NCH or STAGES.
_target_: sleepnet.data.corpora.nsrr.find
root: null
visit: null  # a part of the file names, such as shhs1 or baseline; null: every visit
channels: null  # null: C4-M1; all: every EEG channel
trim_wake_minutes: null  # wake kept each side of sleep; null: all
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
