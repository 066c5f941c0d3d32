class Family: ...

BINOMIAL: Family
POISSON: Family
