# data=ucd as chapter 3 of Zapata (2023) reads it: C3-A2, C4-A1 and both EOGs.
defaults: [ucd, _self_]
channels: all
eog: true
exclude: null  # nights or subjects to leave out, such as [a,b*]
