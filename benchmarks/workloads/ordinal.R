library(ordinal)

# The bare fitter behind clm, without its formula handling.
run <- function(case) {
  y <- factor(case$y)
  X <- cbind("(Intercept)" = 1, case$X)
  colnames(X)[-1] <- paste0("x", seq_len(ncol(case$X)))
  control <- list(gradTol = case$tol, relTol = case$tol, convergence = "silent")
  seconds <- system.time(fit <- clm.fit(y, X, link = case$link, control = control))[["elapsed"]]
  list(seconds = seconds, loglik = fit$logLik)
}
