# Needs frontend=raw. Seven levels, whose pooling divides an epoch of 3,000 samples.
_target_: sleepnet.nn.encoders.USleep
width: 6
pools: [2, 2, 2, 3, 5, 5, 5]
kernel_size: 9
