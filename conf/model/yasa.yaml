# YASA's pretrained classifier, for evaluate and benchmark. It needs the bench extra.
_target_: sleepnet.evaluation.pretrained.Yasa
