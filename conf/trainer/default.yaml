max_epochs: null  # passes over the data; null: 20, or 10 in fine-tuning on under ten people
steps_per_epoch: null  # null: enough to see as many epochs as are scored, and at least 25
batch_epochs: 128  # 30 s epochs in a batch, on each device
max_channels: 1  # of each type, drawn for each training window; prediction uses all
optimizer: adamw  # or sgd, or your own: {_target_: torch.optim.RAdam}
scheduler: auto  # one cycle; for sgd, lr / (1 + decay × pass). Or none, or {_target_: ...}
scheduler_interval: auto  # of your own: step or epoch. auto: step if it takes total_steps
loss: null  # null: weighted cross-entropy. Or {_target_: ...}
callbacks: null  # Lightning's or your own: [{_target_: ...}]
lr: 0.003  # the peak rate
weight_decay: 0.05
decay: 0.0
class_weighting: 0.5  # a class weighs count^-this: 0 is none, 1 is balanced
label_smoothing: 0.05
validation_share: 0.1  # for early stopping and calibration; 0 switches both off
patience: 10  # passes after the best checkpoint
start_share: null  # of fine-tuned weights that stays the start's; null: by the number of people
checkpoint_minutes: 5.0  # between checkpoints inside a pass; each pass also ends in one
accelerator: auto
devices: 1
num_nodes: 1
strategy: auto
precision: 32-true  # or bf16-mixed, 16-mixed
workers: 0  # processes that read batches
threads: null  # of the CPU; null: torch's choice, a thread for each core
compile: false  # torch.compile for the encoder; see docs/performance.md
lightning: {}  # any other Trainer arguments: +trainer.lightning.gradient_clip_val=1
