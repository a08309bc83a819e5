_target_: sleepnet.nn.heads.Recurrent
cell: gru
hidden: 32  # in each direction
layers: 1
dropout: 0.2
