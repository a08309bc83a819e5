# The bidirectional GRU of model=seqsleepnet.
_target_: sleepnet.nn.heads.Recurrent
cell: gru
hidden: 64  # in each direction
layers: 1
dropout: 0.25
