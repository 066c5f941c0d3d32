run <- function(case) {
  X <- case$X
  y <- case$y
  control <- glm.control(case$tol)
  seconds <- system.time({
    fit <- MASS::glm.nb(y ~ X, control = control, model = FALSE)
    errors <- sqrt(diag(chol2inv(fit$R)))
  })[["elapsed"]]
  list(seconds = seconds, loglik = sum(dnbinom(y, fit$theta, mu = fitted(fit), log = TRUE)))
}
