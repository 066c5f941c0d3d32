class LinkKernels:
    is_joint: bool
    is_log: bool
    gives_probability: bool

IDENTITY: LinkKernels
LOG: LinkKernels
LOGIT: LinkKernels
PROBIT: LinkKernels
CLOGLOG: LinkKernels
CAUCHIT: LinkKernels
INVERSE: LinkKernels
INVERSE_SQUARED: LinkKernels
SQRT: LinkKernels
SOFTMAX: LinkKernels
