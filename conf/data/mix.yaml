# Several corpora in one run. Each part takes its reader's keys, and `weight` and `kind`:
#   corpora:
#     sleep_edf: {root: data/sleep_edf, subset: cassette}
#     clinic: {kind: manifest, path: clinic.csv, weight: 3}
_target_: sleepnet.data.corpora.mix.find
corpora: {}
exclude: null  # nights or subjects to leave out, such as [a,b*]
skip_bad: false
cache: null
workers: null  # processes that preprocess nights; null: one for each core
