class Family:
    huge_y: float

BINOMIAL: Family
POISSON: Family
