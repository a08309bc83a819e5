# The sequence transformer and dense layers of model=sleeptransformer.
_target_: sleepnet.nn.heads.SequenceTransformer
layers: 4
heads: 8
feed_forward: 1024
dense: 1024
dropout: 0.1
