from .choosing import propose_epochs as propose_epochs
from .choosing import rank_for_review as rank_for_review
from .refitting import refit as refit
from .stager import FewLabelStager as FewLabelStager
