# MT&C as in Zapata (2023), who gives no number of cycles or hop; these two are ours.
_target_: sleepnet.nn.frontends.Gabor
frequencies: [0.2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29]
cycles: 6
kernel_seconds: 1.0
hop_seconds: 0.1
average: 1
zero_mean: false
learnable: false
