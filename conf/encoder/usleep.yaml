# Needs frontend=raw. As published: twelve levels and 3.1 M weights.
_target_: sleepnet.nn.encoders.USleep
width: 6
depth: 12
pools: null  # or each level's pooling, as in usleep_small
kernel_size: 9
