library(survival)

# The bare fitters behind clogit, without its formula handling or concordance. With one case to a set,
# Breslow's rule gives the exact likelihood. The exact fitter cannot skip its residuals.
run <- function(case) {
  y <- Surv(rep(1, length(case$y)), case$y)
  strata <- as.integer(case$strata) + 1L
  is_single <- all(tabulate(strata[case$y == 1]) <= 1)
  fitter <- if (is_single) coxph.fit else survival:::coxexact.fit
  seconds <- system.time(
    fit <- fitter(case$X, y, strata = strata, offset = NULL, init = NULL,
                  control = coxph.control(eps = case$tol, toler.chol = 1e-12), weights = NULL,
                  method = if (is_single) "breslow" else "exact", rownames = NULL, resid = !is_single)
  )[["elapsed"]]
  list(seconds = seconds, loglik = fit$loglik[2])
}
