library(survival)

# The bare fitters behind coxph, without its formula handling, residuals or concordance.
run <- function(case) {
  plain <- is.null(case$entry)
  y <- if (plain) Surv(case$time, case$event) else Surv(case$entry, case$time, case$event)
  fitter <- if (plain) coxph.fit else agreg.fit
  seconds <- system.time(
    fit <- fitter(case$X, y, strata = NULL, offset = NULL, init = NULL,
                  control = coxph.control(eps = case$tol, toler.chol = 1e-12), weights = NULL,
                  method = "efron", rownames = NULL, resid = FALSE)
  )[["elapsed"]]
  list(seconds = seconds, loglik = fit$loglik[2])
}
