# CAP Sleep Database (PhysioNet).
_target_: sleepnet.data.corpora.cap.find
root: null
subset: all  # all, healthy, brux, ins, narco, nfle, plm, rbd or sdb
channels: null  # null: C4-A1, or the nearest that a night has; all: every EEG channel
eog: false  # true: also whatever EOG channels a night has
trim_wake_minutes: null  # wake kept each side of sleep; null: all
exclude: null  # nights to leave out beside rbd11 and nfle27, which are faulty; []: keep those too
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
