# Curves go to out/tensorboard as well. Needs: pip install tensorboard
name: tensorboard
