class LinkKernels:
    is_joint: bool
    is_log: bool

IDENTITY: LinkKernels
LOG: LinkKernels
LOGIT: LinkKernels
PROBIT: LinkKernels
SOFTMAX: LinkKernels
