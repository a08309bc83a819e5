# Sleep-EDF Expanded (PhysioNet).
_target_: sleepnet.data.corpora.sleep_edf.find
root: null
subset: all  # all, cassette, telemetry, 20 or 78
channels: null  # null: EEG Fpz-Cz; all: every EEG channel
trim_wake_minutes: 30  # wake kept each side of sleep; null: all
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
