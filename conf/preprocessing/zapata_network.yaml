# Zapata 2023, chapter 5, without the ICA of preprocessing=zapata: for one or two channels.
defaults: [zapata, _self_]
ica: false
